// An 802.11g ad hoc channel for real programs: ns-3's Wi-Fi between TAP devices, in real time.
// It has contention, hidden terminals, retries, Minstrel rate control and fading.
//
// Usage: channel SEED TAP...
//
// It makes the TAPs, which are stations 0, 1, ..., and prints "ready". They may then be moved to
// other namespaces. It obeys these lines on standard input, and stops when that ends:
//
//   loss A B DB     sets the path loss between two stations, both ways
//   carrier A 0|1   takes a station's carrier away, or gives it back
//   report          prints one line of JSON, about the time since the start or the last reset
//   reset

#include <ns3/constant-position-mobility-model.h>
#include <ns3/double.h>
#include <ns3/node-container.h>
#include <ns3/object-factory.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/simulator.h>
#include <ns3/txop.h>
#include <ns3/wifi-mac-queue.h>
#include <ns3/wifi-mac.h>
#include <ns3/wifi-net-device.h>
#include <ns3/wifi-phy.h>
#include <ns3/wifi-psdu.h>
#include <ns3/yans-wifi-channel.h>
#include <ns3/yans-wifi-helper.h>

#include <chrono>
#include <deque>
#include <err.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <poll.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <utility>

using namespace ns3;
using Clock = std::chrono::steady_clock;
using Frame = std::vector<uint8_t>;

constexpr size_t ETHERNET_HEADER = 14, LLC_HEADER = 8, MAX_PAYLOAD = 2296;
// In frames: each of a station's queues, and what the radio holds below them.
constexpr size_t QUEUE = 64, RADIO_QUEUE = 3;
// ns-3 sends at 16 dBm. By default it ignores all below -82 dBm, which would leave no weak links.
constexpr double POWER_DBM = 16, FAINTEST_DBM = -92, OUT_OF_RANGE_DB = 200;
constexpr int TICK_US = 500;
constexpr double LATE_SECONDS = 0.02;

// Routing is AODV, Babel, ARP, ICMPv6 and the frames with which aodvd measures links, which it
// sends at Wi-Fi's highest priority. Data is the rest of IP.
enum Kind { ROUTING, DATA, OTHER, KINDS };

// In seconds. A station's own airtime includes its retries, and the ACKs that it draws.
struct Airtime {
    double data, control, control_in_range;
};

struct Station {
    int tap;
    Ptr<WifiNetDevice> device;
    Ptr<WifiMacQueue> radio;
    Ptr<MobilityModel> place;
    std::vector<double> losses;
    std::deque<Frame> queues[KINDS];
    Kind last_fed = DATA, last_sent = DATA;
    Airtime airtime{};
};

struct Timekeeping {
    long ticks, late_ticks;
    double worst_lag;
};

static std::vector<Station> stations;
static std::map<Mac48Address, Station*> by_address;
static Ptr<MatrixPropagationLossModel> paths;
static Timekeeping timekeeping;
static bool real_time;

// ns-3 makes and frees millions of small objects a second. Keeping them by size saves a tenth of its time.
constexpr size_t GRAIN = 16, SIZES = 64;
static thread_local void* spare[SIZES];

void* operator new(size_t size) {
    size_t grains = (size + GRAIN - 1) / GRAIN;
    if (grains < SIZES && spare[grains]) return std::exchange(spare[grains], *static_cast<void**>(spare[grains]));
    auto* block = static_cast<size_t*>(malloc((grains + 2) * GRAIN));
    if (!block) throw std::bad_alloc();
    *block = grains;
    return reinterpret_cast<char*>(block) + GRAIN;
}

void operator delete(void* object) noexcept {
    if (!object) return;
    auto* block = reinterpret_cast<size_t*>(static_cast<char*>(object) - GRAIN);
    if (*block >= SIZES) return free(block);
    *static_cast<void**>(object) = std::exchange(spare[*block], object);
}

void operator delete(void* object, size_t) noexcept { operator delete(object); }

static uint16_t Read16(const uint8_t* bytes) { return bytes[0] << 8 | bytes[1]; }

// Reads at most 64 bytes of the payload.
static Kind Classify(uint16_t type, const uint8_t* payload) {
    auto routing = [](const uint8_t* udp) { return Read16(udp + 2) == 654 || Read16(udp + 2) == 6696; };
    switch (type) {
    case ETH_P_ARP:
    case ETH_P_802_EX1:
        return ROUTING;
    case ETH_P_IP: {
        bool has_ports = payload[9] == 17 && (Read16(payload + 6) & 0x1fff) == 0;
        return has_ports && routing(payload + (payload[0] & 15) * 4) ? ROUTING : DATA;
    }
    case ETH_P_IPV6:
        // A hop-by-hop header comes before multicast listener reports.
        return payload[6] == 0 || payload[6] == 58 || (payload[6] == 17 && routing(payload + 40)) ? ROUTING : DATA;
    default:
        return OTHER;
    }
}

static bool Receive(size_t k, Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t type, const Address& from,
                    const Address& to, NetDevice::PacketType addressee) {
    if (addressee == NetDevice::PACKET_OTHERHOST) return true;
    Frame frame(ETHERNET_HEADER + packet->GetSize());
    Mac48Address::ConvertFrom(to).CopyTo(&frame[0]);
    Mac48Address::ConvertFrom(from).CopyTo(&frame[6]);
    frame[12] = type >> 8;
    frame[13] = type;
    packet->CopyData(frame.data() + ETHERNET_HEADER, packet->GetSize());
    return write(stations[k].tap, frame.data(), frame.size()) > 0;
}

static void CountAirtime(size_t k, WifiConstPsduMap psdus, WifiTxVector vector, double) {
    double seconds = WifiPhy::CalculateTxDuration(psdus, vector, WIFI_PHY_BAND_2_4GHZ).GetSeconds();
    const auto& psdu = psdus.begin()->second;
    Station* cause = &stations[k];
    if (psdu->GetHeader(0).IsAck()) {
        cause = by_address.at(psdu->GetAddr1());
    } else {
        uint8_t head[LLC_HEADER + 64] = {};
        psdu->GetPayload(0)->CopyData(head, sizeof head);
        cause->last_sent = Classify(Read16(head + 6), head + LLC_HEADER);
    }
    if (cause->last_sent == DATA) {
        cause->airtime.data += seconds;
        return;
    }
    cause->airtime.control += seconds;
    for (auto& station : stations)
        if (POWER_DBM - station.losses[k] >= FAINTEST_DBM) station.airtime.control_in_range += seconds;
}

static void Report() {
    printf(R"({"real_time":%s,"seconds":%f,"late_seconds":%f,"worst_lag_seconds":%f,"stations":[)",
           real_time ? "true" : "false", timekeeping.ticks * (TICK_US / 1e6),
           timekeeping.late_ticks * (TICK_US / 1e6), timekeeping.worst_lag);
    for (auto& station : stations)
        printf(R"(%s{"data":%f,"control":%f,"control_in_range":%f})", &station == &stations[0] ? "" : ",",
               station.airtime.data, station.airtime.control, station.airtime.control_in_range);
    puts("]}");
    fflush(stdout);
}

static void Obey(const std::string& line) {
    size_t a, b;
    double loss;
    int on;
    if (sscanf(line.c_str(), "loss %zu %zu %lf", &a, &b, &loss) == 3) {
        paths->SetLoss(stations.at(a).place, stations.at(b).place, loss);
        stations[a].losses[b] = stations[b].losses[a] = loss;
    } else if (sscanf(line.c_str(), "carrier %zu %d", &a, &on) == 2) {
        if (ioctl(stations.at(a).tap, TUNSETCARRIER, &on) < 0) warn("cannot set a carrier");
    } else if (line == "report") {
        Report();
    } else if (line == "reset") {
        timekeeping = {};
        for (auto& station : stations) station.airtime = {};
    } else {
        errx(1, "unknown command: %s", line.c_str());
    }
}

static void ReadCommands() {
    static std::string pending;
    char text[4096];
    ssize_t size = read(STDIN_FILENO, text, sizeof text);
    if (size <= 0) _exit(0);
    pending.append(text, size);
    for (size_t end; (end = pending.find('\n')) != std::string::npos; pending.erase(0, end + 1))
        Obey(pending.substr(0, end));
}

// Bounded, so that a flood from one node cannot stop the clock.
static void ReadFrames(Station& station) {
    for (size_t count = 0; count < 2 * QUEUE; count++) {
        uint8_t frame[ETHERNET_HEADER + MAX_PAYLOAD + 1] = {};
        ssize_t size = read(station.tap, frame, sizeof frame);
        if (size < ssize_t(ETHERNET_HEADER)) return;
        auto& queue = station.queues[Classify(Read16(frame + 12), frame + ETHERNET_HEADER)];
        if (queue.size() < QUEUE && size_t(size) < sizeof frame) queue.emplace_back(frame, frame + size);
    }
}

// mac80211 queues by flow: a sparse flow overtakes the others, and those take turns.
// Three queues stand in for that.
static void Feed(Station& station) {
    while (station.radio->GetNPackets() < RADIO_QUEUE) {
        Kind kind = ROUTING;
        if (station.queues[kind].empty()) kind = station.last_fed == DATA ? OTHER : DATA;
        if (station.queues[kind].empty()) kind = station.last_fed;
        if (station.queues[kind].empty()) return;
        if (kind != ROUTING) station.last_fed = kind;

        const Frame& frame = station.queues[kind].front();
        Mac48Address to;
        to.CopyFrom(frame.data());
        auto payload = Create<Packet>(frame.data() + ETHERNET_HEADER, frame.size() - ETHERNET_HEADER);
        station.device->Send(payload, to, Read16(&frame[12]));
        station.queues[kind].pop_front();
    }
}

static void Tick() {
    static const Clock::time_point started = Clock::now();
    double lag = std::chrono::duration<double>(Clock::now() - started).count() - Simulator::Now().GetSeconds();
    if (lag < 0) usleep(-lag * 1e6);
    timekeeping.ticks++;
    timekeeping.late_ticks += lag > LATE_SECONDS;
    timekeeping.worst_lag = std::max(timekeeping.worst_lag, lag);

    static std::vector<pollfd> ready = [] {
        std::vector<pollfd> all{{STDIN_FILENO, POLLIN, 0}};
        for (auto& station : stations) all.push_back({station.tap, POLLIN, 0});
        return all;
    }();
    poll(ready.data(), ready.size(), 0);
    if (ready[0].revents) ReadCommands();
    for (size_t k = 0; k < stations.size(); k++) {
        if (ready[k + 1].revents & POLLIN) ReadFrames(stations[k]);
        Feed(stations[k]);
    }
    Simulator::Schedule(MicroSeconds(TICK_US), Tick);
}

static int MakeTap(const char* name, Mac48Address address) {
    ifreq request{};
    snprintf(request.ifr_name, IFNAMSIZ, "%s", name);
    request.ifr_flags = IFF_TAP | IFF_NO_PI;
    int tap = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
    if (tap < 0 || ioctl(tap, TUNSETIFF, &request) < 0) err(1, "cannot make a TAP device");
    request.ifr_hwaddr.sa_family = ARPHRD_ETHER;
    address.CopyTo(reinterpret_cast<uint8_t*>(request.ifr_hwaddr.sa_data));
    if (ioctl(tap, SIOCSIFHWADDR, &request) < 0) err(1, "cannot give a TAP device its address");
    return tap;
}

static NetDeviceContainer InstallWifi(const NodeContainer& nodes) {
    paths = CreateObject<MatrixPropagationLossModel>();
    paths->SetDefaultLoss(OUT_OF_RANGE_DB);
    // Every node is at the origin, so only the fading of the nearest zone applies.
    paths->SetNext(CreateObjectWithAttributes<NakagamiPropagationLossModel>("m0", DoubleValue(4)));
    auto channel = CreateObject<YansWifiChannel>();
    channel->SetPropagationLossModel(paths);
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());

    YansWifiPhyHelper phy;
    phy.SetChannel(channel);
    phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "MinimumRssi", DoubleValue(FAINTEST_DBM));
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211g);
    wifi.SetRemoteStationManager("ns3::MinstrelWifiManager");
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    return wifi.Install(phy, mac, nodes);
}

int main(int argc, char** argv) {
    if (argc < 3) errx(2, "usage: channel SEED TAP...");
    RngSeedManager::SetRun(strtoull(argv[1], nullptr, 10));
    Simulator::SetScheduler(ObjectFactory("ns3::PriorityQueueScheduler"));
    stations.resize(argc - 2);
    NodeContainer nodes;
    nodes.Create(stations.size());
    for (size_t k = 0; k < stations.size(); k++) {
        stations[k].place = CreateObject<ConstantPositionMobilityModel>();
        nodes.Get(k)->AggregateObject(stations[k].place);
    }
    NetDeviceContainer devices = InstallWifi(nodes);

    for (size_t k = 0; k < stations.size(); k++) {
        Station& station = stations[k];
        station.device = DynamicCast<WifiNetDevice>(devices.Get(k));
        station.device->SetPromiscReceiveCallback(MakeBoundCallback(Receive, k));
        station.device->GetPhy()->TraceConnectWithoutContext("PhyTxPsduBegin", MakeBoundCallback(CountAirtime, k));
        station.radio = station.device->GetMac()->GetTxop()->GetWifiMacQueue();
        station.losses.assign(stations.size(), OUT_OF_RANGE_DB);
        station.losses[k] = 0;
        Mac48Address address = station.device->GetMac()->GetAddress();
        by_address[address] = &station;
        station.tap = MakeTap(argv[k + 2], address);
    }

    // A saturated channel keeps up with the clock only if nothing preempts it.
    sched_param priority{.sched_priority = 1};
    real_time = sched_setscheduler(0, SCHED_RR, &priority) == 0;
    puts("ready");
    fflush(stdout);
    Simulator::ScheduleNow(Tick);
    Simulator::Run();
}
