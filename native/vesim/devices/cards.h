// Which cards exist, and which real file stands for each of their paths.
#pragma once

#include <limits.h>
#include <stdbool.h>

#define CLASS_FOLDER "/sys/class/ve"

enum {
  // libveda reads one digit of a card's number.
  MAX_CARDS = 10,
  // The largest major number, which Linux gives to no driver.
  CARD_MAJOR = 4095,
  NO_CARD = -1,
};

int card_count(void);

// The folder that holds this library, with links resolved.
const char *library_folder(void);

// The number in a name such as "ve3" or "veslot3", or NO_CARD. The card need not exist.
int card_of_device_name(const char *name);

typedef struct {
  // The card, if the path is its device file. Otherwise NO_CARD.
  int device;
  char path[PATH_MAX];
} Substitute;

// Returns false, after a few comparisons, for a path that is not a card's. A card that does not exist gets the empty
// path, on which every call fails with ENOENT.
bool find_substitute(const char *path, Substitute *substitute);

// Whether `path` is `folder`, with or without trailing slashes.
bool is_folder(const char *path, const char *folder);
