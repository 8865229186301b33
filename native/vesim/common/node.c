#include "common/node.h"

#include <stdlib.h>

#include "common/base.h"
#include "common/settings.h"

// The list's entry at `position`, or -1 past its end.
static int list_entry(const char *list, int position) {
  for (;; position--) {
    char *end;
    long node = strtol(list, &end, 10);
    if (end == list) return -1;
    if (position == 0) return (int)node;
    list = end;
  }
}

static bool list_holds(const char *list, int node) {
  for (int position = 0; list_entry(list, position) >= 0; position++) {
    if (list_entry(list, position) == node) return true;
  }
  return false;
}

static int node_from_variable(const char *text, const char *list) {
  int node;
  if (!parse_int(text, &node) || node < 0) {
    complain("VE_NODE_NUMBER is \"%s\": set it to a node number", text);
    return -1;
  }
  if (!list || list_holds(list, node)) return node;
  complain("VE_NODE_NUMBER is %d, which is not in _VENODELIST (\"%s\")", node, list);
  return -1;
}

int resolve_node(int requested) {
  if (requested < -1) {
    complain("%d is not a node number: pass -1 or more", requested);
    return -1;
  }
  const char *list = getenv("_VENODELIST");
  const char *variable = getenv("VE_NODE_NUMBER");
  if (requested == -1 && variable) return node_from_variable(variable, list);
  int position = requested == -1 ? 0 : requested;
  if (!list) return position;
  int node = list_entry(list, position);
  if (node >= 0) return node;
  complain("_VENODELIST (\"%s\") has no entry for node %d", list, position);
  return -1;
}

int resolve_present_node(int requested) {
  struct settings settings;
  if (!settings_read(&settings)) return -1;
  int node = resolve_node(requested);
  if (node < settings.cards) return node;
  complain("there is no node %d: the stand-in has %d cards. VEPROF_SIM_CARDS changes that", node, settings.cards);
  return -1;
}
