/* An element on GstRTPBasePayload. */
#pragma once

#include "extension.h"

BRIDGE_EXTENDS (GstRTPBasePayload);

typedef struct {
  BridgeRtp rtp;
  gboolean reconfigure, source_info;
} BridgePayloader;

void bridge_payloader_class_init (gpointer klass);
void bridge_payloader_init (Bridge *self);
GstFlowReturn bridge_payloader_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer);
