// On a card the VE's loader reads VE_LD_PRELOAD and VE_LD_LIBRARY_PATH, and ignores the host's variables. Here the
// host's loader plays that part, so the variables are swapped for the exec, and swapped back once it has read them.
#pragma once

// A copy of this process's environment for a VE process on `node`. `extra` is one more NAME=VALUE entry, or null.
char **ve_environment_create(const char *sim_root, int node, const char *extra);
void ve_environment_free(char **environment);

// In the VE process: gives LD_PRELOAD and LD_LIBRARY_PATH the host's values again.
void host_environment_restore(void);

// The stand-in's root folder, which is `levels` above the folder of the calling binary. The caller frees it.
char *find_sim_root(int levels);
