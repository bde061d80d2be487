/** A hardware item, from its fields. */
export function item(fields, attributes = "") {
  const content = Object.entries(fields).map(([name, value]) => `<rasd:${name}>${value}</rasd:${name}>`);
  return `<Item ${attributes}>${content.join("")}</Item>`;
}

export function system(id, items, more = "") {
  return `<VirtualSystem ovf:id="${id}"><VirtualHardwareSection>${items.join("")}</VirtualHardwareSection>${more}</VirtualSystem>`;
}

export function envelope(...content) {
  return `<?xml version="1.0"?>\n<Envelope xmlns="http://schemas.dmtf.org/ovf/envelope/1">${content.join("\n")}</Envelope>`;
}

/** A descriptor of one machine with one disk. */
export function oneDisk({ name = "appliance", href = "disk.vmdk", file = "", more = "", capacity = 2 ** 22 } = {}) {
  return envelope(
    `<References><File ovf:id="f" ovf:href="${href}" ${file}/></References>`,
    `<DiskSection><Disk ovf:diskId="d" ovf:fileRef="f" ovf:capacity="${capacity}"/></DiskSection>`,
    system(
      name,
      [
        item({ InstanceID: 1, ResourceType: 20, ResourceSubType: "AHCI" }),
        item({ InstanceID: 2, ResourceType: 17, Parent: 1, AddressOnParent: 0, HostResource: "ovf:/disk/d" }),
      ],
      more,
    ),
  );
}
