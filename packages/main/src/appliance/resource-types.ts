/** The values of CIM_ResourceAllocationSettingData's ResourceType. */
export const Resource = {
  processor: 3,
  memory: 4,
  ideController: 5,
  scsiController: 6,
  networkCard: 10,
  floppyDrive: 14,
  cdDrive: 15,
  dvdDrive: 16,
  diskDrive: 17,
  otherStorageController: 20,
  usbController: 23,
  graphicsCard: 24,
  logicalDisk: 31,
  soundCard: 35,
} as const;
