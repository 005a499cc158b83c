// Keeps the screen on where the browser allows that, since a page that is hidden stops its outputs.

/** @type {Promise<WakeLockSentinel | undefined> | undefined} */
let lock;

/** @param {boolean} awake */
export function keepAwake(awake) {
  void lock?.then((held) => held?.release());
  lock = awake ? navigator.wakeLock?.request("screen").catch(() => undefined) : undefined;
}

// Hiding the page ends the lock.
document.addEventListener("visibilitychange", () => {
  if (lock && !document.hidden) keepAwake(true);
});
