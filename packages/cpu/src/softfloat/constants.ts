import { finite } from "./float.js";

export const ONE = finite(false, 1n, 0);

/** The first 128 bits of each. */
export const PI = finite(false, 0xc90fdaa2_2168c234_c4c6628b_80dc1cd1n, -126);
export const LN_2 = finite(false, 0xb17217f7_d1cf79ab_c9e3b398_03f2f6afn, -128);
export const LOG2_E = finite(false, 0xb8aa3b29_5c17f0bb_be87fed0_691d3e88n, -127);
export const LOG2_10 = finite(false, 0xd49a784b_cd1b8afe_492bf6ff_4dafdb4cn, -126);
export const LOG10_2 = finite(false, 0x9a209a84_fbcff798_8f8959ac_0b7c9178n, -129);
