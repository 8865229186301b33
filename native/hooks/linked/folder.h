// The output folder, by the rules of runtime/output/folder.ts. Node may be absent, so they are applied here too.
#pragma once

#include <stdbool.h>

// Every file by which processes agree among themselves starts so.
#define VP_LAUNCHER_PREFIX ".veprof-"

// Makes the folder if need be. False if it cannot be made, or holds something other than a recording.
bool vp_folder_open(const char *dir);
// Moves an earlier recording to DIR.old, and begins a new one. False if something else is in the way.
bool vp_folder_begin(const char *dir);
