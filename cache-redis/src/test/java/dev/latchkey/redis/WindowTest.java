package dev.latchkey.redis;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class WindowTest {
  private static final int COUNT = 4;
  private static final int BYTES = 100;

  private record Command(int number, int bytes) {}

  @Test
  void commandsGoInOrderExactlyWhileThereIsRoom() {
    var random = new Random(25);
    var window = new Window<>(COUNT, BYTES, Command::bytes);
    Deque<Command> waiting = new ArrayDeque<>();
    List<Command> inFlight = new ArrayList<>();
    for (int step = 0; step < 10_000; step++) {
      int choice = random.nextInt(20);
      if (choice == 0) {
        List<Command> large = waiting.stream().filter(one -> one.bytes > 50).toList();
        assertThat(window.withdraw(one -> one.bytes > 50)).isEqualTo(large);
        waiting.removeAll(large);
      } else if (choice < 10) {
        var command = new Command(step, random.nextInt(1 << random.nextInt(9)));
        window.add(command);
        waiting.add(command);
      } else if (!inFlight.isEmpty()) {
        Command answered = inFlight.remove(random.nextInt(inFlight.size()));
        window.finish(answered);
        window.finish(answered);
      }
      while (!waiting.isEmpty()
          && inFlight.size() < COUNT
          && inFlight.stream().mapToInt(Command::bytes).sum() < BYTES) {
        inFlight.add(waiting.element());
        assertThat(window.next()).isEqualTo(waiting.remove());
      }
      assertThat(window.next()).isNull();
    }
  }
}
