// AODV in ns-3 on Wi-Fi, with constant-rate UDP flows between nodes of a field or a chain.
//
//   g++ -std=c++20 field.cc -o field -lns3-{aodv,flow-monitor,wifi,internet,mobility,propagation,network,core}
//   ./field --nodes=20 --shape=field --speed=5 --RngRun=3
//
// It writes wifi.tr, ip.tr and node-N-0.pcap as --write says, and prints FlowMonitor's figures.

#include <ns3/aodv-helper.h>
#include <ns3/aodv-packet.h>
#include <ns3/aodv-routing-protocol.h>
#include <ns3/command-line.h>
#include <ns3/double.h>
#include <ns3/flow-monitor-helper.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/ipv4-flow-classifier.h>
#include <ns3/mobility-helper.h>
#include <ns3/mobility-model.h>
#include <ns3/pointer.h>
#include <ns3/string.h>
#include <ns3/udp-header.h>
#include <ns3/udp-l4-protocol.h>
#include <ns3/udp-socket-factory.h>
#include <ns3/uinteger.h>
#include <ns3/yans-wifi-helper.h>

using namespace ns3;

const uint16_t AODV_PORT = 654, DATA_PORT = 9;

// The parameters of RouteInput, which some releases pass by value and some by reference.
template <class... Types>
std::tuple<Types...> Parameters(bool (aodv::RoutingProtocol::*)(Types...));
template <int n>
using Parameter = std::tuple_element_t<n, decltype(Parameters(&aodv::RoutingProtocol::RouteInput))>;

// ns-3's AODV, which can also forge replies and discard what it should relay.
struct Faulty : aodv::RoutingProtocol {
    bool forges = false;
    double discards = 0;
    Ptr<UniformRandomVariable> dice = CreateObject<UniformRandomVariable>();

    bool RouteInput(Ptr<const Packet> packet, const Ipv4Header& ip, Ptr<const NetDevice> device,
                    Parameter<3> forward, Parameter<4> multicast, Parameter<5> deliver,
                    Parameter<6> error) override {
        Ptr<Node> node = device->GetNode();
        Ipv4Address own = node->GetObject<Ipv4>()->GetAddress(1, 0).GetLocal();
        Ptr<Packet> rest = packet->Copy();
        UdpHeader udp;
        rest->RemoveHeader(udp);
        if (udp.GetDestinationPort() == DATA_PORT && ip.GetSource() != own &&
            ip.GetDestination() != own && dice->GetValue() < discards)
            return true;
        if (forges && udp.GetDestinationPort() == AODV_PORT) {
            aodv::TypeHeader type;
            aodv::RreqHeader request;
            rest->RemoveHeader(type);
            if (type.Get() == aodv::AODVTYPE_RREQ && rest->RemoveHeader(request) &&
                request.GetDst() != own && request.GetOrigin() != own) {
                Forge(node, own, ip.GetSource(), request);
                return true;
            }
        }
        return RoutingProtocol::RouteInput(packet, ip, device, forward, multicast, deliver, error);
    }

    void Forge(Ptr<Node> node, Ipv4Address own, Ipv4Address to, const aodv::RreqHeader& request) {
        Ptr<Packet> reply = Create<Packet>();
        reply->AddHeader(aodv::RrepHeader(0, 1, request.GetDst(), request.GetDstSeqno() + 100,
                                          request.GetOrigin(), Seconds(10)));
        reply->AddHeader(aodv::TypeHeader(aodv::AODVTYPE_RREP));
        SocketIpTtlTag ttl;
        ttl.SetTtl(35);
        reply->AddPacketTag(ttl);
        Ptr<Ipv4Route> route = Create<Ipv4Route>();
        route->SetSource(own);
        route->SetDestination(to);
        route->SetGateway(to);
        route->SetOutputDevice(node->GetObject<Ipv4>()->GetNetDevice(1));
        node->GetObject<UdpL4Protocol>()->Send(reply, own, to, AODV_PORT, AODV_PORT, route);
    }
};

struct Routing : Ipv4RoutingHelper {
    int blackhole = -1, greyhole = -1;
    double share = 0.5;

    Routing* Copy() const override { return new Routing(*this); }

    Ptr<Ipv4RoutingProtocol> Create(Ptr<Node> node) const override {
        Ptr<Faulty> protocol = CreateObject<Faulty>();
        protocol->forges = int(node->GetId()) == blackhole;
        protocol->discards = protocol->forges ? 1 : int(node->GetId()) == greyhole ? share : 0;
        node->AggregateObject(protocol);
        return protocol;
    }
};

// Sends a packet every `gap` until `end`, each to an address `step` above the last.
void Send(Ptr<Socket> socket, uint32_t to, uint32_t step, uint32_t bytes, Time gap, Time end) {
    socket->SendTo(Create<Packet>(bytes), 0, InetSocketAddress(Ipv4Address(to), DATA_PORT));
    if (Simulator::Now() + gap < end)
        Simulator::Schedule(gap, &Send, socket, to + step, step, bytes, gap, end);
}

void Drain(Ptr<Socket> socket) {
    while (socket->Recv()) {}
}

// Asks for 30 routes a second, to addresses that no node has.
void Flood(Ptr<Node> node, Time end) {
    node->GetObject<aodv::RoutingProtocol>()->SetAttribute("RreqRateLimit", UintegerValue(1000));
    Send(Socket::CreateSocket(node, UdpSocketFactory::GetTypeId()), Ipv4Address("10.0.4.0").Get(),
         1, 1, Seconds(1.0 / 30), end);
}

int main(int argc, char** argv) {
    uint32_t count = 5, flows = 1, bytes = 512;
    int leave = -1, flooder = -1;
    double seconds = 20, side = 700, speed = 0, rate = 4;
    std::string shape = "chain", standard = "b", write = "wifi,ip,pcap";
    Routing routing;
    CommandLine line;
    line.AddValue("nodes", "How many nodes", count);
    line.AddValue("shape", "chain or field", shape);
    line.AddValue("side", "Of the field, in metres", side);
    line.AddValue("speed", "Of every node in a field, in m/s", speed);
    line.AddValue("seconds", "How long the run lasts", seconds);
    line.AddValue("flows", "Flow f goes from the f-th node to the f-th from the end", flows);
    line.AddValue("rate", "Packets a second in each flow", rate);
    line.AddValue("bytes", "Of payload in each packet", bytes);
    line.AddValue("standard", "b for 802.11b, or default for ns-3's own choice", standard);
    line.AddValue("write", "Any of wifi, ip and pcap", write);
    line.AddValue("leave", "A node of a chain that leaves half way through", leave);
    line.AddValue("blackhole", "A node that forges replies, and relays no data", routing.blackhole);
    line.AddValue("greyhole", "A node that discards a share of the data", routing.greyhole);
    line.AddValue("share", "That share", routing.share);
    line.AddValue("flooder", "A node that floods requests", flooder);
    line.Parse(argc, argv);

    NodeContainer nodes(count);
    MobilityHelper mobility;
    if (shape == "chain") {
        mobility.SetPositionAllocator("ns3::GridPositionAllocator", "DeltaX", DoubleValue(200),
                                      "GridWidth", UintegerValue(count));
    } else {
        StringValue anywhere("ns3::UniformRandomVariable[Max=" + std::to_string(side) + "]");
        auto places = CreateObjectWithAttributes<RandomRectanglePositionAllocator>(
            "X", anywhere, "Y", anywhere);
        mobility.SetPositionAllocator(places);
        if (speed > 0)
            mobility.SetMobilityModel(
                "ns3::RandomWaypointMobilityModel", "PositionAllocator", PointerValue(places),
                "Speed",
                StringValue("ns3::ConstantRandomVariable[Constant=" + std::to_string(speed) + "]"));
    }
    mobility.Install(nodes);
    if (leave >= 0)
        Simulator::Schedule(Seconds(seconds / 2), &MobilityModel::SetPosition,
                            nodes.Get(leave)->GetObject<MobilityModel>(), Vector(4000, 4000, 0));

    YansWifiChannelHelper channel;
    channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    channel.AddPropagationLoss("ns3::RangePropagationLossModel", "MaxRange", DoubleValue(250));
    YansWifiPhyHelper phy;
    phy.SetChannel(channel.Create());
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    if (standard == "b") {
        wifi.SetStandard(WIFI_STANDARD_80211b);
        wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode",
                                     StringValue("DsssRate2Mbps"));
    }
    NetDeviceContainer devices = wifi.Install(phy, mac, nodes);
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.SetRoutingHelper(routing);
    stack.Install(nodes);
    Ipv4InterfaceContainer addresses = Ipv4AddressHelper("10.0.0.0", "255.255.0.0").Assign(devices);

    Time end = Seconds(seconds - 2);
    auto dice = CreateObject<UniformRandomVariable>();
    for (uint32_t f = 0; f < flows; f++) {
        auto sink = Socket::CreateSocket(nodes.Get(count - 1 - f), UdpSocketFactory::GetTypeId());
        sink->Bind(InetSocketAddress(Ipv4Address::GetAny(), DATA_PORT));
        sink->SetRecvCallback(MakeCallback(&Drain));
        Simulator::ScheduleWithContext(
            f, Seconds(dice->GetValue(1, 2)), &Send,
            Socket::CreateSocket(nodes.Get(f), UdpSocketFactory::GetTypeId()),
            addresses.GetAddress(count - 1 - f).Get(), 0, bytes, Seconds(1 / rate), end);
    }
    if (flooder >= 0)
        Simulator::ScheduleWithContext(flooder, Seconds(3), &Flood, nodes.Get(flooder), end);

    auto wanted = [&](const char* kind) { return write.find(kind) != std::string::npos; };
    AsciiTraceHelper ascii;
    if (wanted("wifi")) phy.EnableAsciiAll(ascii.CreateFileStream("wifi.tr"));
    if (wanted("ip")) stack.EnableAsciiIpv4All(ascii.CreateFileStream("ip.tr"));
    if (wanted("pcap")) phy.EnablePcapAll("node");
    FlowMonitorHelper helper;
    Ptr<FlowMonitor> monitor = helper.InstallAll();
    // By default it forgets a packet that has waited 10 s, and AODV holds one for 30.
    monitor->SetAttribute("MaxPerHopDelay", TimeValue(Seconds(seconds)));

    Simulator::Stop(Seconds(seconds));
    Simulator::Run();

    auto classifier = DynamicCast<Ipv4FlowClassifier>(helper.GetClassifier());
    std::cout << "source destination tx_packets rx_packets rx_bytes delay_ns jitter_ns forwarded\n";
    for (const auto& [id, flow] : monitor->GetFlowStats()) {
        auto ends = classifier->FindFlow(id);
        if (ends.destinationPort != DATA_PORT) continue;
        std::cout << ends.sourceAddress << ' ' << ends.destinationAddress << ' ' << flow.txPackets
                  << ' ' << flow.rxPackets << ' ' << flow.rxBytes << ' '
                  << flow.delaySum.GetNanoSeconds() << ' ' << flow.jitterSum.GetNanoSeconds() << ' '
                  << flow.timesForwarded << '\n';
    }
    Simulator::Destroy();
}
