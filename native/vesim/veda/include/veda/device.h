// Lets a kernel that is compiled for the stand-in include VEDA's device header, which insists on __ve__. The macro
// lasts only for that header, so that no other code takes this compiler for the card's.
#pragma GCC system_header

#include <assert.h>
#include <stddef.h>
#include <stdint.h>

#pragma push_macro("__ve__")
#undef __ve__
#define __ve__ 1
#include_next <veda/device.h>
#pragma pop_macro("__ve__")
