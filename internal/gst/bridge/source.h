/* An element on GstPushSrc. */
#pragma once

#include "bridge.h"

#include <gst/base/gstpushsrc.h>

BRIDGE_EXTENDS (GstPushSrc);

typedef struct {
  Bridge bridge;
  GstBuffer *created;
} BridgeSource;

void bridge_source_class_init (gpointer klass);
void bridge_pacer_class_init (gpointer klass);
void bridge_source_init (Bridge *self);
