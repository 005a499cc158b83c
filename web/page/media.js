// The stream's picture and sound. Each has its own element, since one with both is silent until a frame is decoded.

export class Media {
  video;
  #audio;

  /**
   * The elements must not have autoplay, with which Chromium pauses a video that is out of view.
   * @param {HTMLVideoElement} video
   * @param {HTMLAudioElement} audio
   */
  constructor(video, audio) {
    this.video = video;
    this.#audio = audio;
    // A phone pauses both while the page is hidden.
    document.addEventListener("visibilitychange", () => this.#resume());
  }

  /** @param {MediaStreamTrack} track */
  play(track) {
    const element = track.kind === "video" ? this.video : this.#audio;
    element.srcObject = new MediaStream([track]);
    this.#resume();
  }

  clear() {
    this.video.srcObject = null;
    this.#audio.srcObject = null;
  }

  /** @param {boolean} audible Set it from a click or a key press, which browsers require. */
  set audible(audible) {
    this.#audio.muted = !audible;
    this.#resume();
  }

  #resume() {
    for (const element of [this.video, this.#audio]) {
      // A browser may refuse before Start, which asks again.
      if (element.srcObject) element.play().catch(() => {});
    }
  }
}
