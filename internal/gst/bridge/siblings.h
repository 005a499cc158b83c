/* The other streams of a transport stream's muxer or demuxer. */
#pragma once

#include "macros.h"

#define BRIDGE_MAX_SIBLINGS 16

typedef struct {
  GstClockTime first, latest;
  gboolean video, before;
} BridgeSibling;

typedef struct {
  BridgeSibling each[BRIDGE_MAX_SIBLINGS];
  guint count;
  gint64 offset; /* the pads on the way add this to running time */
} BridgeSiblings;

void bridge_watch_siblings (Bridge *self);
BridgeSiblings bridge_siblings (GstPad *pad);
