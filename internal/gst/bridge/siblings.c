/* Notes the times of the frames at a transport stream's muxer or demuxer, which no query tells. */
#include "_cgo_export.h"
#include "siblings.h"

/* These name the data on a watched element or bin, and on a watched pad. */
#define WATCHED "hmpg-watched"
#define NOTED "hmpg-frames"
/* A pipeline may have a loop. */
#define MAX_PADS_ON_THE_WAY 64

static const BridgeSibling unseen = {.first = GST_CLOCK_TIME_NONE, .latest = GST_CLOCK_TIME_NONE};

static gboolean
mark_watched (gpointer object)
{
  return g_object_replace_data (object, WATCHED, NULL, object, NULL, NULL);
}

/* A muxer writes running time, and a reader works in the demuxer's timestamps. */
static GstClockTime
time_of (GstPad *pad, GstBuffer *buffer)
{
  g_autoptr (GstEvent) event = gst_pad_get_sticky_event (pad, GST_EVENT_SEGMENT, 0);
  const GstSegment *segment;

  if (GST_PAD_IS_SRC (pad) || !event)
    return GST_BUFFER_PTS (buffer);
  gst_event_parse_segment (event, &segment);
  if (segment->format != GST_FORMAT_TIME)
    return GST_CLOCK_TIME_NONE;
  return gst_segment_to_running_time (segment, GST_FORMAT_TIME, GST_BUFFER_PTS (buffer));
}

/* tsdemux pushes the frames of Opus in lists. */
static GstBuffer *
frame_in (GstPadProbeInfo *info)
{
  if (GST_IS_BUFFER_LIST (info->data) && gst_buffer_list_length (info->data) > 0)
    return gst_buffer_list_get (info->data, 0);
  return GST_IS_BUFFER (info->data) ? info->data : NULL;
}

/* Only the streaming thread writes the times, so it reads them without the lock. */
static GstPadProbeReturn
note_frame (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  BridgeSibling *shared = data, noted = *shared;
  GstBuffer *frame = frame_in (info);

  if (frame) {
    noted.latest = GST_BUFFER_DTS_OR_PTS (frame);
    if (!GST_CLOCK_TIME_IS_VALID (noted.first) && !GST_BUFFER_FLAG_IS_SET (frame, GST_BUFFER_FLAG_DELTA_UNIT))
      noted.first = time_of (pad, frame);
  } else if (GST_IS_EVENT (info->data) && GST_EVENT_TYPE (info->data) == GST_EVENT_STREAM_START) {
    noted = unseen;
  } else {
    return GST_PAD_PROBE_OK;
  }
  GST_OBJECT_LOCK (pad);
  *shared = noted;
  GST_OBJECT_UNLOCK (pad);
  return GST_PAD_PROBE_OK;
}

static gboolean
watch_pad (GstElement *element, GstPad *pad, gpointer unused)
{
  BridgeSibling *noted;

  if (GST_PAD_TEMPLATE_PRESENCE (GST_PAD_PAD_TEMPLATE (pad)) == GST_PAD_ALWAYS || !mark_watched (pad))
    return TRUE;
  noted = g_memdup2 (&unseen, sizeof unseen);
  g_object_set_data_full (G_OBJECT (pad), NOTED, noted, g_free);
  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM, note_frame, noted, NULL);
  return TRUE;
}

static void
watch_element (GstBin *top, GstBin *parent, GstElement *element, gpointer unused)
{
  const gchar *type = G_OBJECT_TYPE_NAME (element);

  if ((!g_str_equal (type, "GstMpegTsMux") && !g_str_equal (type, "GstTSDemux")) || !mark_watched (element))
    return;
  g_signal_connect (element, "pad-added", G_CALLBACK (watch_pad), NULL);
  gst_element_foreach_pad (element, watch_pad, NULL);
}

static void
watch_value (const GValue *element, gpointer unused)
{
  watch_element (NULL, NULL, g_value_get_object (element), NULL);
}

/* A demuxer is not linked to us until it has begun, so all in the pipeline are watched. */
void
bridge_watch_siblings (Bridge *self)
{
  g_autoptr (GstObject) top = gst_object_ref (self);
  g_autoptr (GstIterator) elements = NULL;

  for (GstObject *parent; (parent = gst_object_get_parent (top)); top = parent)
    gst_object_unref (top);
  if (!GST_IS_BIN (top) || !mark_watched (top))
    return;
  g_signal_connect (top, "deep-element-added", G_CALLBACK (watch_element), NULL);
  elements = gst_bin_iterate_recurse (GST_BIN (top));
  while (gst_iterator_foreach (elements, watch_value, NULL) == GST_ITERATOR_RESYNC)
    gst_iterator_resync (elements);
}

typedef struct {
  GstPad *ours;
  gboolean passed_ours;
  BridgeSiblings found;
  guint pads_passed;
} Search;

static gboolean
list_pad (GstElement *element, GstPad *pad, gpointer data)
{
  Search *search = data;
  BridgeSibling *noted = g_object_get_data (G_OBJECT (pad), NOTED);
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);
  const gchar *name = caps ? gst_structure_get_name (gst_caps_get_structure (caps, 0)) : "";
  gboolean video = g_str_has_prefix (name, "video/");
  BridgeSibling *sibling = &search->found.each[search->found.count];

  search->passed_ours |= pad == search->ours;
  if (!noted || pad == search->ours || (caps && !video && !g_str_has_prefix (name, "audio/")))
    return TRUE;
  GST_OBJECT_LOCK (pad);
  *sibling = *noted;
  GST_OBJECT_UNLOCK (pad);
  sibling->video = video;
  sibling->before = !search->passed_ours;
  search->found.count++;
  return search->found.count < BRIDGE_MAX_SIBLINGS;
}

static void follow (GstPad *pad, Search *search);

static void
follow_value (const GValue *pad, gpointer search)
{
  follow (g_value_get_object (pad), search);
}

static void
follow (GstPad *pad, Search *search)
{
  g_autoptr (GstPad) peer = gst_pad_get_peer (pad);
  g_autoptr (GstElement) element = NULL;
  g_autoptr (GstIterator) links = NULL;

  if (!peer || search->ours || ++search->pads_passed > MAX_PADS_ON_THE_WAY)
    return;
  if (!g_object_get_data (G_OBJECT (peer), NOTED)) {
    links = gst_pad_iterate_internal_links (peer);
    while (links && gst_iterator_foreach (links, follow_value, search) == GST_ITERATOR_RESYNC)
      gst_iterator_resync (links);
  } else {
    search->ours = peer;
    element = gst_pad_get_parent_element (peer);
  }
  if (element)
    gst_element_foreach_pad (element, list_pad, search);
  if (search->ours)
    search->found.offset += gst_pad_get_offset (pad) + gst_pad_get_offset (peer);
}

BridgeSiblings
bridge_siblings (GstPad *pad)
{
  Search search = {0};

  follow (pad, &search);
  return search.found;
}
