/* What every element has. The instance of each base class starts with a Bridge. */
#pragma once

#include <gst/gst.h>
#include <stdint.h>

/* Holds the fragments of a 64 KiB unit at the default MTU in one list. */
#define BRIDGE_MAX_OUTPUTS 64
/* An RTP header with 15 CSRCs. */
#define BRIDGE_MAX_PREFIX 72

/* For the instance of the GStreamer base class. */
#define BRIDGE_BASE_ROOM 1024
#define BRIDGE_EXTENDS(type) G_STATIC_ASSERT (sizeof (type) <= BRIDGE_BASE_ROOM)

enum { BRIDGE_METAS_OF_INPUT = 1, BRIDGE_METAS_HELD = 2 };

/* A buffer that Go wants pushed: the prefix, head, then size bytes. */
typedef struct {
  GstBuffer *buffer; /* NULL while the bytes are still at offset in the input */
  gsize offset, size;
  guint64 position; /* the buffer's offset field, if has_position */
  gboolean has_position;
  GstClockTime pts, duration;
  GstClockTime meta_offset; /* added to its reference timestamps */
  guint flags, metas;
  guint8 head[2], head_size;
} BridgeOutput;

typedef struct {
  GstBuffer *buffer;
  guint8 *data;
  gsize size;
  gboolean has_metas;
} BridgeInput;

typedef struct Bridge Bridge;

/* Takes the buffers of the first of n outputs, and says how many it took. */
typedef GstFlowReturn (*BridgePush) (Bridge *self, BridgeOutput *outputs, guint *n);

struct Bridge {
  union {
    GstElement element;
    guint8 room[BRIDGE_BASE_ROOM];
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

  BridgeOutput outputs[BRIDGE_MAX_OUTPUTS];
};

/* output.c */
void bridge_copy_metas (GstBuffer *from, GstBuffer *to);
void bridge_fill (Bridge *self, BridgeOutput *output, const guint8 *data);
void bridge_push (Bridge *self);
void bridge_process (Bridge *self);
GstFlowReturn bridge_process_buffer (Bridge *self, GstBuffer *buffer, gsize size);

/* element.c */
void bridge_class_init (gpointer klass);
void bridge_add_action (gpointer klass, const gchar *name, guint index, GType result, guint n_arguments, GType *arguments);
void bridge_init (Bridge *self);
void bridge_wrap_pads (Bridge *self);
gboolean bridge_base_event (Bridge *self, GstPad *pad, GstEvent *event);
gboolean bridge_base_query (Bridge *self, GstPad *pad, GstQuery *query);
void bridge_call_later (Bridge *self, uintptr_t call);
void bridge_call_at (Bridge *self, GstClockID id, uintptr_t call);
