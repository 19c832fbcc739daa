// One live ns-3 AODV node on a Linux interface, for the tests and the benchmarks.
// ns-3 owns the IP address, so the kernel must have none on that interface.
// It answers ICMP echo and UDP echo, and prints "ready" once it does.
#include <ns3/aodv-helper.h>
#include <ns3/boolean.h>
#include <ns3/command-line.h>
#include <ns3/fd-net-device.h>
#include <ns3/global-value.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/udp-socket-factory.h>

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <cstring>
#include <iostream>
#include <thread>

using namespace ns3;

namespace {

constexpr uint16_t kEchoPort = 7;
constexpr uint16_t kProxyPort = 9;

[[noreturn]] void Fail(const std::string& what) {
    std::cerr << what << ": " << std::strerror(errno) << '\n';
    std::exit(1);
}

bool IsIpv4(const std::string& text) {
    in_addr ignored;
    return inet_pton(AF_INET, text.c_str(), &ignored) == 1;
}

// Borrows the interface's own MAC address, so promiscuous mode is not needed.
Ptr<FdNetDevice> OpenDevice(const std::string& name) {
    sockaddr_ll local{};
    local.sll_family = AF_PACKET;
    local.sll_protocol = htons(ETH_P_ALL);
    local.sll_ifindex = if_nametoindex(name.c_str());
    if (local.sll_ifindex == 0) Fail("interface '" + name + "'");
    int fd = socket(AF_PACKET, SOCK_RAW, 0); // protocol 0 receives nothing until bound
    if (fd < 0) Fail("packet socket");
    if (bind(fd, reinterpret_cast<sockaddr*>(&local), sizeof local) < 0) Fail("bind");
    ifreq request{};
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    if (ioctl(fd, SIOCGIFHWADDR, &request) < 0) Fail("MAC address");
    Mac48Address mac;
    mac.CopyFrom(reinterpret_cast<uint8_t*>(request.ifr_hwaddr.sa_data));

    auto device = CreateObject<FdNetDevice>();
    device->SetAddress(mac);
    device->SetFileDescriptor(fd);
    return device;
}

void ServeEcho(Ptr<Socket> socket) {
    Address from;
    while (Ptr<Packet> request = socket->RecvFrom(from)) {
        std::vector<uint8_t> bytes(request->GetSize()); // fresh packet: no stale tags
        request->CopyData(bytes.data(), bytes.size());
        socket->SendTo(bytes.data(), bytes.size(), 0, from);
    }
}

void SendForever(Ptr<Socket> socket, Ipv4Address target) {
    socket->SendTo(Create<Packet>(64), 0, InetSocketAddress(target, kEchoPort));
    Simulator::Schedule(MilliSeconds(50), &SendForever, socket, target);
}

// With --proxy, standard input is a datagram socket. ProxyIn reads an address, a port and a payload
// from it, and sends that. ProxyOut writes to it each payload that reaches the proxy's port.
void ProxyOut(Ptr<Socket> socket) {
    uint8_t bytes[2048];
    while (Ptr<Packet> packet = socket->Recv()) {
        send(STDIN_FILENO, bytes, packet->CopyData(bytes, sizeof bytes), MSG_DONTWAIT);
    }
}

// A plain pointer, since this runs on a thread and ns-3 counts references without a lock.
void ProxyIn(Socket* socket) {
    uint8_t bytes[2048];
    for (ssize_t length; (length = recv(STDIN_FILENO, bytes, sizeof bytes, 0)) >= 6;) {
        InetSocketAddress to(Ipv4Address::Deserialize(bytes), bytes[4] << 8 | bytes[5]);
        std::vector<uint8_t> payload(bytes + 6, bytes + length);
        Simulator::ScheduleWithContext(0, Time(), [=] {
            socket->SendTo(payload.data(), payload.size(), 0, to);
        });
    }
}

} // namespace

int main(int argc, char** argv) {
    GlobalValue::Bind("SimulatorImplementationType", StringValue("ns3::RealtimeSimulatorImpl"));
    GlobalValue::Bind("ChecksumEnabled", BooleanValue(true));
    std::string interface = "wlan0", address, target;
    unsigned prefix = 16;
    bool limited = true, proxy = false;
    double seconds = 600;
    CommandLine args; // also accepts --ns3::aodv::RoutingProtocol::TtlStart=35 and the like
    args.AddValue("iface", "Linux interface", interface);
    args.AddValue("addr", "IPv4 address (required)", address);
    args.AddValue("prefix", "prefix length", prefix);
    args.AddValue("target", "send 20 datagrams a second to the echo port of this address", target);
    args.AddValue("limited", "use 255.255.255.255 (RFC 3561), not the subnet broadcast", limited);
    args.AddValue("proxy", "send and receive datagrams for the socket on standard input", proxy);
    args.AddValue("seconds", "stop after this long", seconds);
    args.Parse(argc, argv);
    if (!IsIpv4(address) || !(target.empty() || IsIpv4(target)) || prefix < 1 || prefix > 32) {
        std::cerr << "need IPv4 addresses and a --prefix of 1..32; see --help\n";
        return 2;
    }
    Ipv4Address self(address.c_str());
    RngSeedManager::SetRun(self.Get()); // or every peer would draw the same jitter

    auto node = CreateObject<Node>();
    AodvHelper aodv;
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.SetRoutingHelper(aodv);
    stack.Install(node);

    Ptr<FdNetDevice> device = OpenDevice(interface);
    node->AddDevice(device);
    auto ip = node->GetObject<Ipv4>();
    uint32_t index = ip->AddInterface(device);
    Ipv4InterfaceAddress local(self, Ipv4Mask(~0u << (32 - prefix)));
    // ns-3's AODV sends to, and hears, only the interface's broadcast address.
    if (limited) local.SetBroadcast(Ipv4Address::GetBroadcast());
    ip->AddAddress(index, local);
    ip->SetUp(index);

    auto server = Socket::CreateSocket(node, UdpSocketFactory::GetTypeId());
    server->Bind(InetSocketAddress(Ipv4Address::GetAny(), kEchoPort));
    server->SetRecvCallback(MakeCallback(&ServeEcho));
    auto client = Socket::CreateSocket(node, UdpSocketFactory::GetTypeId());
    client->Bind(InetSocketAddress(Ipv4Address::GetAny(), proxy ? kProxyPort : 0));
    if (proxy) client->SetRecvCallback(MakeCallback(&ProxyOut));

    Simulator::Schedule(MilliSeconds(1), [&] {
        std::cout << "ready" << std::endl;
        if (proxy) std::thread(ProxyIn, PeekPointer(client)).detach();
        if (!target.empty()) SendForever(client, Ipv4Address(target.c_str()));
    });
    Simulator::Stop(Seconds(seconds));
    Simulator::Run();
    Simulator::Destroy();
}
