/* An element on GstRTPBasePayload. */
#pragma once

#include "extension.h"

BRIDGE_EXTENDS (GstRTPBasePayload);

typedef struct {
  BridgeRtp rtp;
  gboolean reconfigure, source_info;
  gboolean watching, copying;
} BridgePayloader;

void bridge_payloader_class_init (gpointer klass);
void bridge_payloader_init (Bridge *self);
typedef struct
{
  gboolean session, webrtcbin, strict_srtp;
} BridgeDownstream;

BridgeDownstream bridge_payloader_survey (Bridge *self, gboolean watch);
void bridge_payloader_watch (Bridge *self);
void bridge_payloader_push_copy (Bridge *self, const guint8 *data, gsize size, GstClockTime pts, GstClockTime dts);
GstFlowReturn bridge_payloader_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer);
