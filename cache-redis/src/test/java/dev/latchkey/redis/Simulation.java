package dev.latchkey.redis;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.Executor;

/** Instances and a channel between them, on one thread and a fake clock. */
final class Simulation {
  static final Duration BOUND = Duration.ofSeconds(10);
  static final Duration STEP = Duration.ofMillis(100);
  static final int QUEUE_CAPACITY = 100;

  final List<Instance> instances = new ArrayList<>();
  final List<byte[]> published = new ArrayList<>();
  final Audit audit = new Audit(this::now);

  /** What Redis accepts some time after its sender gave up on it. */
  final Queue<byte[]> stragglers = new ArrayDeque<>();

  Duration peerTimeout = Duration.ofMinutes(1);
  Runnable afterEachStep = () -> {};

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

  final class Instance implements Sender.Wire {
    final Cache<Object, Object> cache = Latchkey.newBuilder().build();
    final Protocol protocol;
    Uplink uplink = Uplink.WORKS;
    Downlink downlink = Downlink.WORKS;
    Duration uplinkDelay = Duration.ZERO;
    Duration downlinkDelay = Duration.ZERO;
    Executor suspender = Runnable::run;
    boolean receiverStuck;

    private final Queue<InTransit> incoming = new ArrayDeque<>();
    private boolean sending;

    private Instance(List<KeyCodec<?>> codecs) {
      var settings =
          new Settings("test", BOUND.toNanos(), peerTimeout.toNanos(), QUEUE_CAPACITY, codecs);
      protocol = new Protocol(settings, Simulation.this::now);
      reconnect();
      protocol.receiver.step();
      protocol.link("cache", cache);
    }

    void cutOff() {
      uplink = Uplink.FAILS;
      downlink = Downlink.LOSES;
    }

    void reconnect() {
      uplink = Uplink.WORKS;
      downlink = Downlink.WORKS;
      incoming.clear();
      protocol.receiver.onSubscribed();
      protocol.sender.beatSoon();
    }

    void leave() throws Exception {
      protocol.close();
      protocol.sender.leave(this);
      instances.remove(this);
    }

    @Override
    public void publish(List<byte[]> messages) throws IOException {
      // The rest of the world goes on while this sender waits.
      run(uplinkDelay);
      switch (uplink) {
        case WORKS, ACCEPTS_BUT_FAILS -> messages.forEach(Simulation.this::accept);
        case FAILS_BUT_ACCEPTS_LATER -> stragglers.addAll(messages);
        case FAILS, CONFIRMS_BUT_LOSES -> {}
      }
      if (uplink != Uplink.WORKS && uplink != Uplink.CONFIRMS_BUT_LOSES) {
        throw new IOException("simulated");
      }
    }

    private void send() {
      if (!sending) {
        sending = true;
        try {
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

  Instance join(KeyCodec<?>... codecs) {
    var instance = new Instance(List.of(codecs));
    instances.add(instance);
    return instance;
  }

  void accept(byte[] message) {
    published.add(message);
    for (Instance instance : instances) {
      if (instance.downlink != Downlink.LOSES) {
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

  void run(Duration time) {
    long start = now;
    while (now - start < time.toNanos()) {
      step();
    }
  }
}
