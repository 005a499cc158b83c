/* An RTP header extension, and an element that takes them. */
#pragma once

#include "bridge.h"

#include <gst/rtp/rtp.h>

BRIDGE_EXTENDS (GstRTPHeaderExtension);

typedef struct {
  Bridge bridge;
  gboolean requesting; /* inside request-extension */
} BridgeRtp;

void bridge_rtp_init (Bridge *self, BridgePush push);
void bridge_extension_class_init (gpointer klass);
gboolean bridge_extension_reads (GstRTPHeaderExtension *extension, GstRTPBuffer *rtp);
