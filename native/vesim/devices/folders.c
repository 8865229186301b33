// Lists the cards in /dev and /sys/class/ve. A listing is libc's own DIR, so every other function works on it. Our
// entries follow the real ones, and take the place of any real card's.
#include <dirent.h>
#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "cards.h"
#include "next.h"

enum { MAX_LISTINGS = 64 };

typedef struct {
  _Atomic(DIR *) folder;
  bool is_dev;
  int entries_added;
  struct dirent entry;
} Listing;

// No lock, so that a fork or a signal cannot find one held.
static Listing listings[MAX_LISTINGS];
static atomic_int listing_count;

static Listing *find_listing(DIR *folder) {
  if (!folder || atomic_load(&listing_count) == 0) return NULL;
  for (Listing *listing = listings; listing < listings + MAX_LISTINGS; listing++) {
    if (atomic_load(&listing->folder) == folder) return listing;
  }
  return NULL;
}

static bool add_listing(DIR *folder, bool is_dev) {
  for (Listing *listing = listings; listing < listings + MAX_LISTINGS; listing++) {
    DIR *unused = NULL;
    if (!atomic_compare_exchange_strong(&listing->folder, &unused, folder)) continue;
    listing->is_dev = is_dev;
    listing->entries_added = 0;
    atomic_fetch_add(&listing_count, 1);
    return true;
  }
  return false;
}

static bool is_hidden(const Listing *listing, const char *name) {
  return listing->is_dev ? card_of_device_name(name) != NO_CARD : name[0] != '.';
}

// Each card is "veN" in both folders, and also "veslotN" in /dev.
static struct dirent *next_card_entry(Listing *listing) {
  int names_per_card = listing->is_dev ? 2 : 1;
  int card = listing->entries_added / names_per_card;
  if (card >= card_count()) return NULL;
  const char *stem = listing->entries_added++ % names_per_card ? "veslot" : "ve";
  struct dirent *entry = &listing->entry;
  *entry = (struct dirent){.d_ino = card + 1, .d_reclen = sizeof *entry, .d_type = listing->is_dev ? DT_CHR : DT_DIR};
  snprintf(entry->d_name, sizeof entry->d_name, "%s%d", stem, card);
  return entry;
}

static struct dirent *read_entry(DIR *folder, struct dirent *(*read_real)(DIR *)) {
  Listing *listing = find_listing(folder);
  struct dirent *entry = read_real(folder);
  if (!listing) return entry;
  while (entry && is_hidden(listing, entry->d_name)) entry = read_real(folder);
  return entry ? entry : next_card_entry(listing);
}

// Both entry layouts are one on x86-64.
INTERPOSE(struct dirent *, readdir, (DIR * folder)) { return read_entry(folder, NEXT(readdir)); }
INTERPOSE(struct dirent *, readdir64, (DIR * folder)) { return read_entry(folder, NEXT(readdir64)); }

INTERPOSE(void, rewinddir, (DIR * folder)) {
  Listing *listing = find_listing(folder);
  if (listing) listing->entries_added = 0;
  NEXT(rewinddir)(folder);
}

INTERPOSE(int, closedir, (DIR * folder)) {
  Listing *listing = find_listing(folder);
  if (listing) {
    atomic_store(&listing->folder, NULL);
    atomic_fetch_sub(&listing_count, 1);
  }
  return NEXT(closedir)(folder);
}

INTERPOSE(DIR *, opendir, (const char *path)) {
  Substitute substitute;
  DIR *folder = NEXT(opendir)(find_substitute(path, &substitute) ? substitute.path : path);
  if (!folder) return NULL;
  bool is_dev = is_folder(path, "/dev");
  if (!is_dev && !is_folder(path, CLASS_FOLDER)) return folder;
  if (add_listing(folder, is_dev)) return folder;
  NEXT(closedir)(folder);
  errno = EMFILE;
  return NULL;
}
