/* An element on GstRTPBaseDepayload. */
#pragma once

#include "extension.h"

BRIDGE_EXTENDS (GstRTPBaseDepayload);

typedef struct {
  BridgeRtp rtp;
  GstRTPBuffer *packet; /* the input */
  gboolean processed;   /* the base class has let it through */
} BridgeDepayloader;

void bridge_depayloader_class_init (gpointer klass);
void bridge_depayloader_init (Bridge *self);
