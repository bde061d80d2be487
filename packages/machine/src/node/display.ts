import type { DisplayHost } from "../features/display/index.js";

export const displayHost: DisplayHost = {
  findBios: async ({ mayFetch }) => {
    const { findSeaBios, prepareSeaBios } = await import("@vm/guests/seabios");
    return mayFetch ? prepareSeaBios() : findSeaBios();
  },
};
