// Answers the one question that libveda asks udev: which folder in /sys belongs to this device number?
#include <dlfcn.h>
#include <errno.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/sysmacros.h>
#include <sys/types.h>

#include "cards.h"
#include "next.h"

// The handle of a card's udev device is the address of its path.
#define FOLDER(card) CLASS_FOLDER "/ve" #card
static char folders[MAX_CARDS][sizeof FOLDER(0)] = {FOLDER(0), FOLDER(1), FOLDER(2), FOLDER(3), FOLDER(4),
                                                    FOLDER(5), FOLDER(6), FOLDER(7), FOLDER(8), FOLDER(9)};

static bool is_card(const void *device) { return (uintptr_t)device - (uintptr_t)folders < sizeof folders; }

// Not cached, because libudev can be unloaded. RTLD_NEXT misses it when it came in with RTLD_LOCAL, as under Python.
static void *find_in_libudev(const char *name) {
  void *function = dlsym(RTLD_NEXT, name);
  void *library = function ? NULL : dlopen("libudev.so.1", RTLD_LAZY | RTLD_NOLOAD);
  if (library) {
    function = dlsym(library, name);
    dlclose(library);
  }
  if (!function) errno = ENOSYS;
  return function;
}

#define RETURN_FROM_LIBUDEV(name, arguments)                    \
  __typeof__(interposed_##name) *real = find_in_libudev(#name); \
  return real ? real arguments : NULL

INTERPOSE(void *, udev_device_new_from_devnum, (void *udev, char type, dev_t number)) {
  if (type == 'c' && major(number) == CARD_MAJOR && (int)minor(number) < card_count()) return folders[minor(number)];
  RETURN_FROM_LIBUDEV(udev_device_new_from_devnum, (udev, type, number));
}

INTERPOSE(const char *, udev_device_get_syspath, (void *device)) {
  if (is_card(device)) return device;
  RETURN_FROM_LIBUDEV(udev_device_get_syspath, (device));
}

INTERPOSE(void *, udev_device_ref, (void *device)) {
  if (is_card(device)) return device;
  RETURN_FROM_LIBUDEV(udev_device_ref, (device));
}

INTERPOSE(void *, udev_device_unref, (void *device)) {
  if (is_card(device)) return NULL;
  RETURN_FROM_LIBUDEV(udev_device_unref, (device));
}
