import { GNTST, GNTTABOP, XENMAPSPACE, XENMEM } from "../abi/constants.js";
import { gnttab_query_size, gnttab_set_version, xen_add_to_physmap } from "../abi/structures.js";
import { Refusal } from "../domain/refusal.js";
import { MAX_GRANT_FRAMES } from "../state.js";
import { checkOwnDomain, isOwnDomain, type Hypercall, type Operations } from "./hypercall.js";

export const memoryOperations: Operations = {
  [XENMEM.add_to_physmap](call, { ram, sharedInfo, grants, wiring }) {
    const { domid, space, idx, gpfn } = call.read(xen_add_to_physmap);
    checkOwnDomain(domid);
    const address = ram.pageAt(gpfn);
    if (address !== undefined && space === XENMAPSPACE.shared_info && idx === 0n) sharedInfo.place(address, call.width);
    else if (address !== undefined && space === XENMAPSPACE.grant_table) grants.placeFrame(Number(idx), address);
    else {
      wiring.log.once("xen.physmap", `Xen: page ${idx} of space ${space} cannot be placed at frame ${gpfn}.`);
      throw new Refusal("EINVAL");
    }
  },
};

/** The third argument of `grant_table_op` counts its structures. Of these operations Xen takes only one. */
function checkSingle(call: Hypercall): void {
  if (call.integer(2) !== 1) throw new Refusal("EINVAL");
}

export const grantTableOperations: Operations = {
  [GNTTABOP.query_size](call, { grants }) {
    checkSingle(call);
    const size = { nr_frames: grants.frameCount, max_nr_frames: MAX_GRANT_FRAMES, status: GNTST.okay };
    call.update(gnttab_query_size, isOwnDomain(call.read(gnttab_query_size).dom) ? size : { status: GNTST.bad_domain });
  },
  [GNTTABOP.set_version](call) {
    checkSingle(call);
    const { version } = call.read(gnttab_set_version);
    call.update(gnttab_set_version, { version: 1 });
    if (version !== 1) throw new Refusal(version === 2 ? "ENOSYS" : "EINVAL");
  },
};
