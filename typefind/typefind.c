/* The typefinder, in a plugin file of its own. Any program that finds a file's
 * type may load it, and must not get a Go runtime for that. It is mihs.Sniff. */
#include <gst/gst.h>

#define PACKAGE "gst-hmpg"

enum { UNIT_HEADER = 9, PACKET_HEADER = 3, TIMING = PACKET_HEADER + 15, INIT_TIMING = 11, LAST_OTHER_PACKET = 10 };

static GstStaticCaps unparsed = GST_STATIC_CAPS ("haptics/hmpg, parsed=(boolean)false");

static guint32
packet_size (const guint8 *packet)
{
  return PACKET_HEADER + (GST_READ_UINT24_BE (packet) >> 1 & 0x1ffff);
}

static gboolean
opens_stream (GstTypeFind *find)
{
  const guint8 *unit = gst_type_find_peek (find, 0, UNIT_HEADER + TIMING), *next;
  guint32 length, timescale;

  if (!unit || unit[0] != 0 || (GST_READ_UINT32_BE (unit + 1) >> 4 & 0xffffff) != 0)
    return FALSE;
  length = GST_READ_UINT64_BE (unit + 1) >> 4;
  timescale = GST_READ_UINT32_BE (unit + UNIT_HEADER + PACKET_HEADER + 4);
  if (unit[UNIT_HEADER] >> 2 != INIT_TIMING || packet_size (unit + UNIT_HEADER) != TIMING || timescale < 1 || timescale > 1000000)
    return FALSE;
  if (length == TIMING)
    return TRUE;
  next = gst_type_find_peek (find, UNIT_HEADER + TIMING, PACKET_HEADER);
  return next && next[0] >> 2 <= LAST_OTHER_PACKET && length >= TIMING + packet_size (next);
}

static void
typefind (GstTypeFind *find, gpointer caps)
{
  if (opens_stream (find))
    gst_type_find_suggest (find, GST_TYPE_FIND_NEARLY_CERTAIN, caps);
}

static gboolean
plugin_init (GstPlugin *plugin)
{
  GstCaps *caps = gst_static_caps_get (&unparsed);

  return gst_type_find_register (plugin, "haptics/hmpg", GST_RANK_MARGINAL, typefind, "hmpg", caps, caps,
      (GDestroyNotify) gst_caps_unref);
}

GST_PLUGIN_DEFINE (GST_VERSION_MAJOR, GST_VERSION_MINOR, hmpgtypefind, "Recognises MPEG-I haptic streams", plugin_init,
    PLUGIN_VERSION, "MIT/X11", PACKAGE, "https://github.com/gst-haptics/gst-hmpg")
