// The two ways from hmpg-web to the page. Each carries the haptics' packets, and the gateway's messages.

/** @typedef {"webrtc" | "http"} Way */
/**
 * @typedef {object} Route
 * @property {string} query It holds the token, and the page's name.
 * @property {(channel: number, message: Uint8Array) => void} take
 * @property {AbortSignal} signal It ends the way.
 */

export const HAPTICS = 0;
const CONTROL = 1;

const UNREACHABLE = "The gateway cannot be reached.";
const CLOSED = "The gateway has closed the connection.";

/** To try again is of no use. */
export class Refusal extends Error {}

/**
 * @param {string} path
 * @param {Route} route
 * @param {string} [body]
 */
async function post(path, { query, signal }, body) {
  const response = await fetch(`${path}?${query}`, { method: "POST", body, signal }).catch(() => undefined);
  if (response?.ok) return response;
  // Whatever is not plain text comes from a proxy.
  if (!response?.headers.get("Content-Type")?.startsWith("text/plain")) throw new Error(UNREACHABLE);
  const cause = (await response.text()).trim();
  throw response.status === 403 ? new Refusal(cause) : new Error(cause);
}

/**
 * @param {RTCPeerConnection} peer
 * @param {Route} route
 * @returns {Promise<never>} It fails with the cause of its end.
 */
export async function overWebRTC(peer, route) {
  const { signal, take } = route;
  signal.addEventListener("abort", () => peer.close());
  const channels = [
    peer.createDataChannel("haptics", { negotiated: true, id: HAPTICS, ordered: false, maxRetransmits: 0 }),
    peer.createDataChannel("control", { negotiated: true, id: CONTROL }),
  ];
  channels.forEach((channel, id) => {
    channel.binaryType = "arraybuffer";
    channel.addEventListener("message", ({ data }) => take(id, new Uint8Array(data)), { signal });
  });
  const closed = new Promise((resolve) => channels[CONTROL].addEventListener("close", resolve));

  for (const kind of ["audio", "video"]) peer.addTransceiver(kind, { direction: "recvonly" });
  const offer = await peer.createOffer();
  await peer.setLocalDescription(offer);
  const answer = await post("offer", route, offer.sdp);
  await peer.setRemoteDescription({ type: "answer", sdp: await answer.text() });
  await closed;
  throw new Error(CLOSED);
}

/**
 * Reads one endless response. Each message follows 32 bits that hold its channel in the highest 8, and its length.
 * @param {Route} route
 * @returns {Promise<never>} It fails with the cause of its end.
 */
export async function overHTTP(route) {
  const reader = (await post("haptics", route)).body?.getReader();
  let unread = new Uint8Array();
  for (;;) {
    const chunk = await reader?.read().catch(() => undefined);
    if (!chunk?.value) throw new Error(CLOSED);
    const joined = new Uint8Array(unread.length + chunk.value.length);
    joined.set(unread);
    joined.set(chunk.value, unread.length);
    unread = joined;
    while (unread.length >= 4) {
      const end = 4 + ((unread[1] << 16) | (unread[2] << 8) | unread[3]);
      if (unread.length < end) break;
      route.take(unread[0], unread.subarray(4, end));
      unread = unread.subarray(end);
    }
  }
}
