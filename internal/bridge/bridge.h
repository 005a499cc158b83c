/* The instance that every element shares, and the trampolines into Go. */
#pragma once

#include <gst/base/gstbaseparse.h>
#include <gst/base/gstpushsrc.h>
#include <gst/gst.h>
#include <gst/rtp/rtp.h>
#include <stdint.h>

/* Holds the fragments of a 64 KiB unit at the default MTU in one list. */
#define BRIDGE_MAX_OUTPUTS 64
/* An RTP header with 15 CSRCs. */
#define BRIDGE_MAX_PREFIX 72

enum { BRIDGE_METAS_OF_INPUT = 1, BRIDGE_METAS_HELD = 2 };

/* A buffer that Go wants pushed: the prefix, head, then size bytes. */
typedef struct {
  GstBuffer *buffer; /* NULL while the bytes are still at offset in the input */
  gsize offset, size;
  GstClockTime pts, duration;
  guint flags, metas;
  guint8 head[2], head_size;
} BridgeOutput;

typedef struct {
  GstBuffer *buffer;
  guint8 *data;
  gsize size;
  GstRTPBuffer *rtp; /* in a depayloader */
} BridgeInput;

typedef struct Bridge Bridge;

/* Takes the buffers of the first of n outputs, and says how many it took. */
typedef GstFlowReturn (*BridgePush) (Bridge *self, BridgeOutput *outputs, guint *n);

struct Bridge {
  union {
    GstElement element;
    GstBaseParse parser;
    GstRTPBasePayload payloader;
    GstRTPBaseDepayload depayloader;
    GstPushSrc source;
    GstRTPHeaderExtension extension;
  } base;

  void *handle; /* the pinned Go side */
  GstDebugCategory *category;
  GstAllocator *system_allocator; /* not owned: it lasts as long as GStreamer */
  GstPad *sinkpad, *srcpad;

  /* The base class's pad functions, by GstPadDirection. */
  GstPadEventFunction base_event[3];
  GstPadQueryFunction base_query[3];
  GstPadChainFunction base_chain;
  BridgePush push;
  /* The GstStreamError of the base class that Go words instead, or 0. */
  gint complaint;

  BridgeInput input;
  GstFlowReturn flow;
  guint8 prefix[BRIDGE_MAX_PREFIX];
  guint prefix_size;
  guint n_outputs;
  gboolean header_failed; /* a HEADER buffer did not get through */
  gint interrupted;       /* atomic: discard outputs */
  GstBuffer *held_metas;
  gboolean hold_metas, forget_metas;

  GstBuffer *created;       /* source */
  gboolean reconfigure;     /* payloader */
  gboolean source_info;     /* payloader */
  gboolean requesting;      /* inside request-extension */
  gulong segment_probe;     /* parser */
  GstClockTime chunk_pts;   /* parser: of the buffer that upstream pushed */
  guint64 chunk_offset;
  gboolean chunk_discont, chunk_last;

  BridgeOutput outputs[BRIDGE_MAX_OUTPUTS];
};

/* output.c */
void bridge_fill (Bridge *self, BridgeOutput *output, const guint8 *data);
void bridge_push (Bridge *self);
void bridge_process (Bridge *self);
GstFlowReturn bridge_process_buffer (Bridge *self, GstBuffer *buffer, gsize size);

/* element.c */
void bridge_class_init (gpointer klass);
void bridge_init (Bridge *self);
gboolean bridge_base_event (Bridge *self, GstPad *pad, GstEvent *event);
gboolean bridge_base_query (Bridge *self, GstPad *pad, GstQuery *query);
void bridge_call_later (Bridge *self, uintptr_t call);
void bridge_call_at (Bridge *self, GstClockID id, uintptr_t call);

/* parser.c, rtp.c, source.c */
void bridge_parser_class_init (gpointer klass);
void bridge_parser_init (Bridge *self);
void bridge_parser_hold_segment (Bridge *self);
gboolean bridge_register_typefind (GstPlugin *plugin, gchar *name, gchar *extensions, GstCaps *caps, uintptr_t sniff);
void bridge_payloader_class_init (gpointer klass);
void bridge_payloader_init (Bridge *self);
GstFlowReturn bridge_payloader_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer);
void bridge_depayloader_class_init (gpointer klass);
void bridge_depayloader_init (Bridge *self);
void bridge_extension_class_init (gpointer klass);
gboolean bridge_extension_reads (GstRTPHeaderExtension *extension, GstRTPBuffer *rtp);
void bridge_source_class_init (gpointer klass);
void bridge_source_init (Bridge *self);
