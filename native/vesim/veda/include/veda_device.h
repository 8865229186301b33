// VEDA's other name for <veda/device.h>.
#include <veda/device.h>
