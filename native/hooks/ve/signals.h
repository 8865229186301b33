#pragma once

// Saves the buffers before a signal ends the process. Signals that the program handles or ignores are left alone.
void vp_signals_install(void);
