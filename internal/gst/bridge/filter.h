/* A plain element with one pad on each side. */
#pragma once

#include "macros.h"

typedef struct {
  Bridge bridge;
  gboolean begun;          /* a buffer has come */
  gint threaded;           /* atomic: input goes through the inbox */
  GstFlowReturn last_flow; /* of the last push */
} BridgeFilter;

void bridge_filter_init (Bridge *self);
void bridge_filter_start_thread (Bridge *self);
