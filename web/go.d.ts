// What Go's loader and our two WebAssembly programs put on globalThis.

declare class Go {
  importObject: WebAssembly.Imports;
  run(instance: WebAssembly.Instance): Promise<void>;
}

declare module "*/wasm_exec.js";

declare function hmpgNewPlayer(host: {
  clockRate: number;
  lookahead: number;
  warn(text: string): void;
  level(strong: number, weak: number): void;
  block(samples: Float32Array, rate: number, channels: number, time: number): void;
}): {
  receive(packet: Uint8Array, now: number): void;
  advance(now: number): void;
  join(ssrc: number, clockRate: number, unit: Uint8Array): void;
  relate(ssrc: number, haptics: number, video: number): void;
  shown(timestamp: number, at: number): void;
  setGain(gain: number): void;
  flush(): void;
  playClip(samples: Float32Array, rate: number, channels: number, motors?: string): void;
  clipPosition(now: number): number | undefined;
  channelNames(): string[];
  setMuted(muted: boolean): void;
  setLookahead(milliseconds: number): void;
  stats(now: number): { packets: number; lost: number; delay: number; inStep: boolean; initialized: boolean };
  takeLateness(): number;
};

declare function hmpgImport(file: Uint8Array): object | undefined;
