/* An element on GstBaseSink. */
#pragma once

#include "bridge.h"

#include <gst/base/gstbasesink.h>

BRIDGE_EXTENDS (GstBaseSink);

typedef struct {
  Bridge bridge;
  GstClockTimeDiff lateness; /* a variable of Go's would be allocated for each wait */
} BridgeSink;

void bridge_sink_class_init (gpointer klass);
