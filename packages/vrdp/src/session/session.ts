import { Channels, type ChannelServices } from "../channels/channels.js";
import type { Rectangle } from "../codecs/pixels.js";
import { Painter } from "../display/painter.js";
import type { Screen, ScreenWatcher } from "../display/screen.js";
import type { Move } from "../display/move.js";
import type { RdpEvent } from "../events.js";
import { Keyboard } from "../input/keyboard.js";
import { Mouse } from "../input/mouse.js";
import * as capabilities from "../protocol/capabilities.js";
import { decodeFastPathInput, decodeSlowPathInput, type WireInput } from "../protocol/input.js";
import { decodeDomainPdu, IO_CHANNEL, SERVER_CHANNEL } from "../protocol/mcs.js";
import { DataType, decodeSharePdu } from "../protocol/share.js";
import { TPKT_VERSION } from "../wire/framing.js";
import type { Reader } from "../wire/reader.js";
import { Writer } from "../wire/writer.js";
import type { Introduction } from "./handshake.js";
import type { Link } from "./link.js";

const [CTRLACTION_REQUEST_CONTROL, CTRLACTION_GRANTED_CONTROL, CTRLACTION_COOPERATE] = [1, 2, 4];
const SYNCMSGTYPE_SYNC = 1;
const ACTIVATION_LIMIT_MS = 60_000;

export interface SessionContext extends ChannelServices {
  readonly link: Link;
  readonly introduction: Introduction;
  readonly screen: Screen;
  readonly videoQuality: number | undefined;
  emit(event: RdpEvent): void;
  end(reason: string): void;
}

/** A client that has logged in: its activation and reactivations ([MS-RDPBCGR] §1.3.1.3), picture, input and channels. */
export class Session implements ScreenWatcher {
  readonly channels: Channels;
  private readonly keyboard: Keyboard;
  private readonly mouse: Mouse;
  private desktop: capabilities.Desktop;
  /** Known from the Confirm Active on. */
  private client: capabilities.ClientCapabilities | undefined;
  /** Present while the client is active. */
  private painter: Painter | undefined;
  private suppressed = false;
  private cancelActivationTimer: (() => void) | undefined;

  constructor(private readonly context: SessionContext) {
    this.channels = new Channels(context.link, context.introduction, context, () =>
      context.emit({ type: "clipboard" }),
    );
    this.keyboard = new Keyboard(context.emit, () => context.platform.now());
    this.mouse = new Mouse(context.emit);
    this.desktop = this.currentDesktop();
  }

  start(): void {
    this.context.screen.watchers.add(this);
    this.demandActive();
  }

  stop(): void {
    this.context.screen.watchers.delete(this);
    this.cancelActivationTimer?.();
    this.stopPainting();
    this.channels.close();
    this.keyboard.releaseAll();
    this.mouse.releaseAll();
  }

  receive(pdu: Uint8Array): void {
    const { link } = this.context;
    if (pdu[0] !== TPKT_VERSION)
      return this.takeInput(decodeFastPathInput(link.openFastPath(pdu), (pdu[0] >> 2) & 0xf));
    const domainPdu = decodeDomainPdu(pdu);
    if (domainPdu.type === "disconnect") return this.context.end("it left");
    if (domainPdu.type !== "data") return;
    const { data } = link.open(domainPdu.data);
    if (domainPdu.channel !== IO_CHANNEL) return this.channels.receive(domainPdu.channel, data);
    const sharePdu = decodeSharePdu(data);
    if (sharePdu.type === "confirmActive") this.client ??= capabilities.decodeConfirmActive(sharePdu.body);
    else if (sharePdu.type === "data") this.receiveData(sharePdu.dataType, sharePdu.body);
  }

  resumePainting(): void {
    this.painter?.wake();
  }

  onChange(area: Rectangle): void {
    this.painter?.invalidate(area);
  }

  onMove(move: Move): void {
    this.painter?.move(move);
  }

  onPointer(): void {
    this.painter?.invalidatePointer();
  }

  /** During an activation nothing is done: its end looks at the size again. */
  onResize(): void {
    if (!this.painter) return;
    if (!this.client?.resizes) return this.painter.repaint();
    this.stopPainting();
    this.context.link.send(IO_CHANNEL, capabilities.encodeDeactivateAll());
    this.demandActive();
  }

  private currentDesktop(): capabilities.Desktop {
    const { width, height } = this.context.screen.picture;
    return { width, height, colorDepth: this.context.introduction.settings.colorDepth };
  }

  private demandActive(): void {
    const { link, platform, videoQuality, end } = this.context;
    this.client = undefined;
    this.desktop = this.currentDesktop();
    link.send(IO_CHANNEL, capabilities.encodeDemandActive(this.desktop, videoQuality !== undefined));
    this.cancelActivationTimer = platform.setTimer(ACTIVATION_LIMIT_MS, () =>
      end(`it did not confirm its capabilities within ${ACTIVATION_LIMIT_MS / 1000} s`),
    );
  }

  /** Other PDUs, such as lists of cached bitmaps, ask for no answer. */
  private receiveData(dataType: number, body: Reader): void {
    const { link, introduction } = this.context;
    switch (dataType) {
      case DataType.synchronize:
        return link.sendData(DataType.synchronize, new Writer().u16(SYNCMSGTYPE_SYNC, introduction.userChannel));
      case DataType.control: {
        const granted = new Writer().u16(CTRLACTION_GRANTED_CONTROL, introduction.userChannel).u32(SERVER_CHANNEL);
        const cooperate = new Writer().u16(CTRLACTION_COOPERATE, 0).u32(0);
        return link.sendData(DataType.control, body.u16() === CTRLACTION_REQUEST_CONTROL ? granted : cooperate);
      }
      case DataType.fontList:
        return this.activate();
      case DataType.input:
        return this.takeInput(decodeSlowPathInput(body));
      case DataType.refreshRect:
        return this.refresh(body);
      case DataType.suppressOutput:
        this.suppressed = body.u8() === 0;
        this.painter?.suppress(this.suppressed);
        // Clients forget their picture while it is hidden.
        return this.suppressed ? undefined : this.painter?.invalidate({ x: 0, y: 0, ...this.desktop });
      case DataType.shutdownRequest:
        return this.context.end("it left");
    }
  }

  private activate(): void {
    const { client, desktop, context } = this;
    if (!client || this.painter) return;
    this.cancelActivationTimer?.();
    context.link.sendData(DataType.fontMap, new Writer().u16(0, 0, 3, 4)); // No entries, as the first and last PDU.
    const { takesCompression } = context.introduction.logon;
    this.painter = new Painter({ ...context, desktop, client, takesCompression });
    this.painter.suppress(this.suppressed);
    this.channels.open();
    const { width, height } = context.screen.picture;
    if (width !== desktop.width || height !== desktop.height) this.onResize();
  }

  private stopPainting(): void {
    this.painter?.stop();
    this.painter = undefined;
  }

  /** The areas count as one, so that a PDU costs at most one pass over the screen. */
  private refresh(body: Reader): void {
    let count = body.u8();
    let [x, y, right, bottom] = [0xffff, 0xffff, 0, 0];
    for (body.skip(3); count > 0; count--) {
      [x, y] = [Math.min(x, body.u16()), Math.min(y, body.u16())];
      [right, bottom] = [Math.max(right, body.u16()), Math.max(bottom, body.u16())];
    }
    this.painter?.invalidate({ x, y, width: right + 1 - x, height: bottom + 1 - y });
  }

  private takeInput(events: WireInput[]): void {
    if (this.context.disabled.has("input")) return;
    for (const event of events) {
      if (event.type === "scancode") this.keyboard.scancode(event);
      else if (event.type === "synchronize") this.keyboard.synchronize(event.toggles);
      else if (event.type !== "unicode") this.mouse.receive(event, this.context.screen.picture);
      else if (event.pressed) this.keyboard.unicode(event.unit);
    }
  }
}
