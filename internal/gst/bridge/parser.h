/* An element on GstBaseParse, and the typefinder. */
#pragma once

#include "bridge.h"

#include <gst/base/gstbaseparse.h>

BRIDGE_EXTENDS (GstBaseParse);

typedef struct {
  Bridge bridge;
  gulong segment_probe;
  /* Of the buffer that upstream pushed, or that was pulled. */
  GstClockTime chunk_pts;
  guint64 chunk_offset;
  gboolean chunk_discont, chunk_last;
} BridgeParser;

void bridge_parser_class_init (gpointer klass);
void bridge_parser_init (Bridge *self);
void bridge_parser_hold_segment (BridgeParser *self);
gboolean bridge_register_typefind (GstPlugin *plugin, gchar *name, gchar *extensions, GstCaps *caps, uintptr_t sniff);
