/* A guest's program on /dev/vboxguest. Its structures and constants are those of Linux's own headers. */
#include <errno.h>
#include <fcntl.h>
#include <linux/vboxguest.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

typedef struct vmmdev_hgcm_function_parameter Parameter;

static int device;
static __u32 client, timeout_ms = -1;
static char text[1 << 20];

static Parameter u32(__u32 value) { return (Parameter){VMMDEV_HGCM_PARM_TYPE_32BIT, {.value32 = value}}; }
static Parameter u64(__u64 value) { return (Parameter){VMMDEV_HGCM_PARM_TYPE_64BIT, {.value64 = value}}; }
static Parameter buffer(void *start, __u32 size) {
  return (Parameter){VMMDEV_HGCM_PARM_TYPE_LINADDR, {.pointer = {size, {.linear_addr = (unsigned long)start}}}};
}
static Parameter string(char *start) {
  Parameter parameter = buffer(start, strlen(start) + 1);
  parameter.type = VMMDEV_HGCM_PARM_TYPE_LINADDR_IN;
  return parameter;
}

static void check(int failed, int status) {
  if (!failed && status >= 0) return;
  failed ? printf("errno %d\n", errno) : printf("status %d\n", status);
  exit(1);
}

static void connect_to(const char *service) {
  struct vbg_ioctl_hgcm_connect request = {{sizeof request, VBG_IOCTL_HDR_VERSION, .size_out = sizeof request.hdr + 4}};
  request.u.in.loc.type = VMMDEV_HGCM_LOC_LOCALHOST_EXISTING;
  strcpy(request.u.in.loc.u.localhost.service_name, service);
  int failed = ioctl(device, VBG_IOCTL_HGCM_CONNECT, &request);
  check(failed, request.hdr.rc);
  client = request.u.out.client_id;
}

static int try_call(__u32 function, Parameter *parameters, int count) {
  struct { struct vbg_ioctl_hgcm_call call; Parameter parameters[8]; } request;
  __u32 size = sizeof request.call + count * sizeof(Parameter);
  request.call = (struct vbg_ioctl_hgcm_call){
      {size, VBG_IOCTL_HDR_VERSION, .size_out = size}, client, function, timeout_ms, 1, 0, count};
  memcpy(request.parameters, parameters, count * sizeof(Parameter));
  check(ioctl(device, VBG_IOCTL_HGCM_CALL(size), &request), 0);
  memcpy(parameters, request.parameters, count * sizeof(Parameter));
  return request.call.hdr.rc;
}

/* Gives the parameters back, as the host has left them. */
#define CALL(function, ...) ({ \
  static Parameter kept[8]; \
  Parameter given[] = {__VA_ARGS__}; \
  memcpy(kept, given, sizeof given); \
  check(0, try_call(function, kept, sizeof given / sizeof(Parameter))); \
  kept; })

static void print_strings(Parameter size) {
  for (__u32 at = 0; at < size.u.value32; at++) putchar(text[at] ? text[at] : '|');
  putchar('\n');
}

/* A request to the device itself, whose body is `text`. */
static void request(enum vmmdev_request_type type, __u32 body_size) {
  struct { struct vbg_ioctl_hdr header; char body[1024]; } whole;
  __u32 size = sizeof whole.header + body_size;
  whole.header = (struct vbg_ioctl_hdr){size, VBG_IOCTL_HDR_VERSION, type};
  memcpy(whole.body, text, body_size);
  int failed = ioctl(device, VBG_IOCTL_VMMDEV_REQUEST(size), &whole);
  check(failed, whole.header.rc);
  memcpy(text, whole.body, body_size);
}

static void await_event(__u32 event) {
  struct vbg_ioctl_change_filter filter = {{sizeof filter, VBG_IOCTL_HDR_VERSION, .size_out = sizeof filter.hdr}, {{event}}};
  struct vbg_ioctl_wait_for_events wait = {{sizeof wait, VBG_IOCTL_HDR_VERSION, .size_out = sizeof wait.hdr + 4}, {{-1, event}}};
  check(ioctl(device, VBG_IOCTL_CHANGE_FILTER_MASK, &filter) || ioctl(device, VBG_IOCTL_WAIT_FOR_EVENTS, &wait), 0);
}

static void await_clipboard_message(__u32 message) {
  while (CALL(1, u32(0), u32(0))[0].u.value32 != message) continue;
}

/* Calls of every small function number, with parameters of every kind and random contents. */
static void send_junk(const char *service) {
  int refused = 0;
  connect_to(service);
  for (int round = 0; round < 2000; round++) {
    Parameter parameters[8];
    int function = rand() % 22, count = rand() % 6;
    for (int i = 0; i < 64; i++) text[i] = rand() % 3 ? rand() : 0;
    for (int i = 0; i < count; i++) {
      int kind = rand() % 3;
      parameters[i] = kind == 0 ? u32(rand() % 4) : kind == 1 ? u64(rand()) : buffer(text, rand() % 64);
    }
    int may_wait = (function == 1 && count == 2) || (function == 6 && count == 4);
    if (!may_wait) refused += try_call(function, parameters, count) < 0;
  }
  printf("refused %d\n", refused);
}

int main(int count, char **words) {
#define IS(name) (strcmp(words[1], name) == 0)
  __u32 *fields = (__u32 *)text;
  setvbuf(stdout, NULL, _IOLBF, 0);
  device = open("/dev/vboxguest", O_RDWR);
  check(device < 0, 0);
  if (IS("set") || IS("get") || IS("delete") || IS("list") || IS("wait")) connect_to("VBoxGuestPropSvc");
  if (IS("copy") || IS("paste")) connect_to("VBoxSharedClipboard");

  if (IS("set")) CALL(2, string(words[2]), string(words[3]), string(count > 4 ? words[4] : ""));
  if (IS("get")) print_strings(CALL(1, string(words[2]), buffer(text, 4096), u64(0), u32(0))[3]);
  if (IS("delete")) CALL(4, string(words[2]));
  if (IS("list")) print_strings(CALL(5, string(words[2]), buffer(text, sizeof text), u32(0))[2]);
  if (IS("wait")) { /* For the first change after that of /marker, which tells the host that it may go on. */
    if (count > 3) timeout_ms = atoi(words[3]);
    CALL(3, string("/marker"), string(words[2]));
    __u64 since = CALL(1, string("/marker"), buffer(text, 4096), u64(0), u32(0))[2].u.value64;
    print_strings(CALL(6, string(words[2]), u64(since), buffer(text, 4096), u32(0))[3]);
  }
  if (IS("copy")) { /* UTF-16 from standard input. */
    __u32 size = fread(text, 1, sizeof text - 2, stdin) + 2;
    CALL(2, u32(1));
    await_clipboard_message(2);
    CALL(4, u32(1), buffer(text, size));
  }
  if (IS("paste")) {
    await_clipboard_message(3);
    fwrite(text, 1, CALL(3, u32(1), buffer(text, sizeof text), u32(0))[2].u.value32, stdout);
  }
  if (IS("call")) {
    connect_to(words[2]);
    strcpy(text, words[3]);
    CALL(1, buffer(text, strlen(text)));
    puts(text);
  }
  if (IS("junk")) send_junk(words[2]);
  if (IS("time")) {
    request(VMMDEVREQ_GET_HOST_TIME, 8);
    printf("%llu\n", *(__u64 *)text);
  }
  if (IS("hint")) {
    await_event(fields[3] = 1 << 2);
    request(VMMDEVREQ_GET_DISPLAY_CHANGE_REQ2, 20);
    printf("%ux%ux%u on %u\n", fields[0], fields[1], fields[2], fields[4]);
  }
  if (IS("credentials")) {
    fields[0] = 2 | 4; /* Read and clear. */
    request(VMMDEVREQ_QUERY_CREDENTIALS, 4 + 3 * 128);
    printf("%s|%s|%s\n", text + 4, text + 132, text + 260);
  }
  return 0;
}
