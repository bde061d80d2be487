export const PROCESSOR_NAME = "vm-audio";

/**
 * The AudioWorklet's module. It is text so that it loads from a blob, under any bundler and with no file to host.
 * The page sends it `{ backend }`, the port for the messages of messages.ts, and `{ running }` and `{ recording }`.
 */
export const WORKLET_SOURCE = /* js */ `
const BLOCKS_PER_MESSAGE = 4;

registerProcessor("${PROCESSOR_NAME}", class extends AudioWorkletProcessor {
  state = { backend: undefined, running: false, recording: false };
  queue = [];
  position = 0;
  receivedFrames = 0;
  playedFrames = 0;
  reportedFrames = 0;
  captured = [];
  blockCount = 0;

  constructor() {
    super();
    this.port.onmessage = ({ data }) => {
      Object.assign(this.state, data);
      if (data.backend) data.backend.onmessage = (event) => this.enqueue(event.data.frames);
      if (!this.state.running) this.dropQueue();
    };
  }

  enqueue(frames) {
    const samples = new Float32Array(frames.buffer);
    this.queue.push(samples);
    this.receivedFrames += samples.length / 2;
    if (!this.state.running) this.dropQueue();
  }

  // While autoplay is blocked nothing is rendered. Sound that was kept would be stale by the time of the click.
  dropQueue() {
    this.queue = [];
    this.position = 0;
    this.playedFrames = this.receivedFrames;
    this.report();
  }

  process([input], [[left, right]]) {
    for (let frame = 0; frame < left.length && this.queue.length > 0; frame++) {
      left[frame] = this.queue[0][this.position++];
      right[frame] = this.queue[0][this.position++];
      this.playedFrames++;
      if (this.position >= this.queue[0].length) {
        this.queue.shift();
        this.position = 0;
      }
    }
    if (this.state.recording && input.length === 2) {
      input[0].forEach((sample, frame) => this.captured.push(sample, input[1][frame]));
    }
    if (++this.blockCount % BLOCKS_PER_MESSAGE === 0) this.report();
    return true;
  }

  report() {
    if (this.playedFrames !== this.reportedFrames) {
      this.state.backend.postMessage({ kind: "played", totalFrames: this.playedFrames });
      this.reportedFrames = this.playedFrames;
    }
    if (this.captured.length > 0) {
      const frames = new Uint8Array(Float32Array.from(this.captured.splice(0)).buffer);
      this.state.backend.postMessage({ kind: "captured", frames });
    }
  }
});
`;
