#pragma once

struct hook {
  void *api;
  void (*function)(void *payload, ...);  // null if none is registered
  void *payload;
};

// `api` is the address that the dynamic linker gives the function, which is an interposer's if there is one.
struct hook find_hook(void *api);
