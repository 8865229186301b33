// Which card a node number means.
#pragma once

// Applies VE_NODE_NUMBER (for node -1) and a batch system's _VENODELIST. Complains and returns -1 if that fails.
int resolve_node(int requested);

// As resolve_node, and also fails on a bad setting or a card that is not there.
int resolve_present_node(int requested);
