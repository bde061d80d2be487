import { defineUnit } from "@vm/ssm";

export interface IsaDmaChannelState {
  /** Addresses and counts are in bytes on channels 0 to 3, and in words on the others. A count is one less than the length. */
  baseAddress: number;
  baseCount: number;
  address: number;
  count: number;
  mode: number;
  masked: boolean;
  requested: boolean;
  reachedTerminalCount: boolean;
}

export interface IsaDmaControllerState {
  command: number;
  /** The flip-flop: the next access is to the high byte of an address or count. */
  highByteNext: boolean;
}

export interface IsaDmaState {
  channels: IsaDmaChannelState[];
  controllers: IsaDmaControllerState[];
  /** Ports 0x80 to 0x8F. Eight of them hold address bits 16 to 23 of a channel. */
  pages: Uint8Array;
}

export function initialIsaDmaState(): IsaDmaState {
  return {
    channels: Array.from({ length: 8 }, () => ({
      baseAddress: 0,
      baseCount: 0,
      address: 0,
      count: 0,
      mode: 0,
      masked: true,
      requested: false,
      reachedTerminalCount: false,
    })),
    controllers: Array.from({ length: 2 }, () => ({ command: 0, highByteNext: false })),
    pages: new Uint8Array(16),
  };
}

export const isaDmaUnit = defineUnit({
  name: "dma",
  version: 1,
  fields: {
    channels: {
      type: "list",
      length: 8,
      of: {
        type: "struct",
        fields: {
          baseAddress: "u16",
          baseCount: "u16",
          address: "u16",
          count: "u16",
          mode: "u8",
          masked: "bool",
          requested: "bool",
          reachedTerminalCount: "bool",
        },
      },
    },
    controllers: {
      type: "list",
      length: 2,
      of: {
        type: "struct",
        fields: {
          command: "u8",
          highByteNext: "bool",
        },
      },
    },
    pages: { type: "bytes", length: 16 },
  },
});
