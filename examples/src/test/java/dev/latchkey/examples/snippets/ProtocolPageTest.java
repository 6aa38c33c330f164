package dev.latchkey.examples.snippets;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.Link;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** The snippets of docs/protocol.md. */
class ProtocolPageTest {
  /** Delivers a message to every subscriber but its sender's. */
  private static final class Bus {
    private final List<Consumer<String>> subscribers;
    private Consumer<String> own;

    Bus(List<Consumer<String>> subscribers) {
      this.subscribers = subscribers;
    }

    void subscribe(Consumer<String> subscriber) {
      own = subscriber;
      subscribers.add(subscriber);
    }

    void send(String message) {
      subscribers.stream().filter(one -> !one.equals(own)).forEach(one -> one.accept(message));
    }
  }

  private static Cache<String, String> linkedTo(Bus bus) {
    Cache<String, String> cache =
        Latchkey.newBuilder().tags((String key, String value) -> Set.of(value)).build();

    Link<String> link =
        cache
            .policy()
            .link(
                new Link.Listener<>() {
                  @Override
                  public void onKey(String key) {
                    bus.send("K" + key);
                  }

                  @Override
                  public void onTag(String tag) {
                    bus.send("T" + tag);
                  }

                  @Override
                  public void onAll() {
                    bus.send("A");
                  }
                });
    bus.subscribe(
        message -> {
          switch (message.charAt(0)) {
            case 'K' -> link.invalidate(message.substring(1));
            case 'T' -> link.invalidateTag(message.substring(1));
            default -> link.invalidateAll();
          }
        });
    return cache;
  }

  @Test
  void changesReachTheOtherCache() {
    List<Consumer<String>> subscribers = new ArrayList<>();
    Cache<String, String> writer = linkedTo(new Bus(subscribers));
    Cache<String, String> reader = linkedTo(new Bus(subscribers));
    List.of("a", "b", "c").forEach(key -> reader.get(key, String::valueOf));

    writer.invalidate("a");
    writer.invalidateTag("b");
    assertThat(reader.asMap()).containsOnlyKeys("c");

    writer.invalidateAll();
    assertThat(reader.asMap()).isEmpty();
  }
}
