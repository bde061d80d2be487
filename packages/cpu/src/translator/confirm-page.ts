import { ACCESS } from "../mmu/access.js";
import { NO_STORAGE } from "../mmu/physical-pages.js";
import { helper } from "../semantics/helper.js";

/** Fills the code TLB for a page, and tells whether it is the expected one. */
export const confirmPage = helper(
  "confirmPage",
  ["i32", "i32", "i32", "i32"],
  "i32",
  (core, low, high, storage, variant) => {
    const { tlb, mmu } = core;
    const access = ACCESS.FETCH | core.privilege;
    if (tlb.lookUp(low, high, access) === NO_STORAGE) mmu.prefetch(low, high, access);
    return Number(tlb.lookUp(low, high, access) === storage >>> 0 && tlb.variantOf(low, access) === variant);
  },
);
