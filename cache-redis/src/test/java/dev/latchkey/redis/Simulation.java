package dev.latchkey.redis;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.Executor;

/**
 * Instances and the servers between them, on one thread and a fake clock. The protocol is the real
 * one; connecting, and checking the server, are modelled by their outcome and their longest delay.
 */
final class Simulation {
  static final Duration BOUND = Duration.ofSeconds(10);

  /** The bound, less the share that is left for real threads to be late. */
  static final Duration LIMIT = BOUND.multipliedBy(85).dividedBy(100);

  static final Duration STEP = Duration.ofMillis(100);
  static final int QUEUE_CAPACITY = 100;

  final List<Instance> instances = new ArrayList<>();
  final List<byte[]> published = new ArrayList<>();
  final Audit audit = new Audit(this::now);

  /** What Redis accepts some time after its sender gave up on it. */
  final Queue<Runnable> stragglers = new ArrayDeque<>();

  /** Where new connections go. */
  Host primary = new Host();

  Duration peerTimeout = Duration.ofMinutes(1);
  Runnable afterEachStep = () -> {};

  private final Map<UUID, Instance> connections = new HashMap<>();

  /** Seeded, because the order of the identities decides who clears first. */
  private final Random ids = new Random(1);

  // Wraps around during most tests.
  private long now = Long.MAX_VALUE - Duration.ofSeconds(15).toNanos();

  /** What becomes of an instance's publications. */
  enum Uplink {
    WORKS,
    FAILS,
    ACCEPTS_BUT_FAILS,
    FAILS_BUT_ACCEPTS_LATER,
    CONFIRMS_BUT_LOSES
  }

  /** What becomes of the messages for an instance. */
  enum Downlink {
    WORKS,
    HOLDS,
    LOSES
  }

  @SuppressWarnings("ArrayRecordComponent") // Never compared.
  private record InTransit(long since, byte[] bytes) {}

  /** A Redis server. It delivers to its own subscribers, and to those of its replicas. */
  static final class Host {
    Host replicaOf;

    boolean receivesFrom(Host source) {
      return equals(source) || (replicaOf != null && replicaOf.receivesFrom(source));
    }
  }

  final class Instance implements Sender.Wire {
    final Cache<Object, Object> cache = Latchkey.newBuilder().build();
    final Protocol protocol;
    Uplink uplink = Uplink.WORKS;
    Downlink downlink = Downlink.WORKS;
    Duration uplinkDelay = Duration.ZERO;
    Duration downlinkDelay = Duration.ZERO;
    Executor suspender = Runnable::run;
    boolean receiverStuck;
    Host host;

    /** Whether it can make new connections, as checking its server takes. */
    boolean reachesAddress = true;

    boolean showsPresence = true;

    private final Queue<InTransit> incoming = new ArrayDeque<>();
    private boolean sending;
    private boolean arriving;
    private long checkedAt;

    private Instance(Duration bound, List<KeyCodec<?>> codecs) {
      var settings =
          new Settings("test", bound.toNanos(), peerTimeout.toNanos(), QUEUE_CAPACITY, codecs);
      protocol = new Protocol(settings, Simulation.this::now, nextId());
      reconnect();
      protocol.receiver.step();
      protocol.link("cache", cache);
    }

    long clears() {
      return protocol.stats().clearCount();
    }

    void cutOff() {
      uplink = Uplink.FAILS;
      downlink = Downlink.LOSES;
    }

    void reconnect() {
      uplink = Uplink.WORKS;
      downlink = Downlink.WORKS;
      subscribe();
    }

    private void subscribe() {
      host = primary;
      connections.put(protocol.id, this);
      incoming.clear();
      protocol.receiver.onSubscribed();
      arriving = true;
      checkedAt = now;
    }

    /** Ends the process, whose connections the operating system closes. */
    void kill() {
      instances.remove(this);
      connections.remove(protocol.id);
    }

    /** Closes its connections and lets it make no new ones, though it goes on writing. */
    void hangUp() {
      cutOff();
      connections.remove(protocol.id);
    }

    void leave() throws Exception {
      protocol.close();
      protocol.sender.leave(this);
      kill();
    }

    @Override
    public void publish(List<byte[]> messages) throws IOException {
      // The rest of the world goes on while this sender waits.
      run(uplinkDelay);
      Host target = host;
      List<byte[]> sent = List.copyOf(messages);
      Runnable acceptAll = () -> sent.forEach(message -> accept(target, message));
      switch (uplink) {
        case WORKS, ACCEPTS_BUT_FAILS -> acceptAll.run();
        case FAILS_BUT_ACCEPTS_LATER -> stragglers.add(acceptAll);
        case FAILS, CONFIRMS_BUT_LOSES -> {}
      }
      if (uplink != Uplink.WORKS && uplink != Uplink.CONFIRMS_BUT_LOSES) {
        throw new IOException("simulated");
      }
    }

    @Override
    public void callRoll() {
      Map<UUID, Boolean> connected = new HashMap<>();
      for (UUID id : protocol.receiver.peerIds()) {
        Instance peer = connections.get(id);
        connected.put(id, peer != null && peer.showsPresence && peer.host.equals(host));
      }
      protocol.receiver.onRollCall(protocol.now(), connected);
    }

    private void checkServer() {
      Settings settings = protocol.settings;
      boolean due = now - checkedAt >= settings.serverCheckInterval() + 4 * settings.grace();
      if (due && reachesAddress && uplink == Uplink.WORKS && downlink == Downlink.WORKS) {
        checkedAt = now;
        if (host.equals(primary)) {
          protocol.receiver.onServerChecked(protocol.now());
        } else {
          subscribe();
        }
      }
    }

    private void send() {
      if (!sending) {
        sending = true;
        try {
          checkServer();
          if (arriving) {
            protocol.sender.arrive(this);
            arriving = false;
          }
          protocol.sender.flush(this);
        } catch (IOException | InterruptedException expected) {
          // The next step tries again.
        } finally {
          sending = false;
        }
      }
    }

    private void receive() {
      while (downlink != Downlink.HOLDS
          && !incoming.isEmpty()
          && now - incoming.peek().since() >= downlinkDelay.toNanos()) {
        protocol.receiver.onMessage(incoming.remove().bytes());
      }
      if (!receiverStuck) {
        protocol.receiver.step();
      }
      protocol.watch(suspender);
    }
  }

  long now() {
    return now;
  }

  private UUID nextId() {
    return new UUID(ids.nextLong(), ids.nextLong());
  }

  Instance join(KeyCodec<?>... codecs) {
    return join(BOUND, codecs);
  }

  Instance join(Duration bound, KeyCodec<?>... codecs) {
    var instance = new Instance(bound, List.of(codecs));
    instances.add(instance);
    return instance;
  }

  /** Sends new connections to a new server, and returns the old one, which keeps its own. */
  Host failOver() {
    Host old = primary;
    primary = new Host();
    return old;
  }

  /** Has every instance write at each step, and the audit look at all the caches. */
  void keepBusy() {
    afterEachStep =
        () -> {
          audit.read();
          audit.write(instances.stream().map(instance -> instance.cache).toList());
        };
  }

  void accept(Host host, byte[] message) {
    published.add(message);
    for (Instance instance : instances) {
      if (instance.downlink != Downlink.LOSES && instance.host.receivesFrom(host)) {
        instance.incoming.add(new InTransit(now, message));
      }
    }
  }

  void step() {
    now += STEP.toNanos();
    instances.forEach(Instance::receive);
    afterEachStep.run();
    instances.forEach(Instance::send);
    instances.forEach(Instance::receive);
  }

  /** Lets time pass while Redis does nothing, and every sender waits for it. */
  void stall(Duration time) {
    instances.forEach(instance -> instance.sending = true);
    run(time);
    instances.forEach(instance -> instance.sending = false);
  }

  void run(Duration time) {
    long start = now;
    while (now - start < time.toNanos()) {
      step();
    }
  }
}
