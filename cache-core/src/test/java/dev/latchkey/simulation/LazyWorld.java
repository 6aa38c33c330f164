package dev.latchkey.simulation;

import dev.latchkey.Lazy;
import dev.latchkey.RefreshMode;
import dev.latchkey.simulation.Stage.Kind;
import dev.latchkey.simulation.Stage.Step;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.Function;

/** One run of calls on a {@link Lazy}, whose value is the moment at which its build began. */
final class LazyWorld {
  enum Action {
    GET,
    REFRESH,
    REFRESH_WHILE_READERS_WAIT,
    RESET
  }

  private final Stage stage = new Stage();
  private final Lazy<Long> lazy = Lazy.of(this::build);
  private long moment;

  /** When the latest of the refreshes and resets that have returned began. */
  private long floor;

  static List<Action> random(Random random, int size) {
    return random
        .ints(size, 0, Action.values().length)
        .mapToObj(List.of(Action.values())::get)
        .toList();
  }

  static List<List<Action>> smaller(List<Action> actions) {
    List<List<Action>> all = new ArrayList<>();
    for (int i = 0; i < actions.size(); i++) {
      all.add(new ArrayList<>(actions));
      all.get(i).remove(i);
    }
    return all;
  }

  static void run(List<Action> actions, Function<List<Step>, Step> choice) {
    LazyWorld world = new LazyWorld();
    try {
      actions.forEach(
          action -> world.stage.cast(action.name(), Kind.OUTSIDE, () -> world.act(action)));
      while (!world.stage.enabled().isEmpty()) {
        world.stage.take(choice.apply(world.stage.enabled()));
      }
      if (!world.stage.unfinished().isEmpty()) {
        throw new AssertionError("hang: " + world.stage.unfinished());
      }
    } finally {
      world.stage.close();
    }
  }

  private long build() {
    long began = ++moment;
    stage.pause("has built " + began, Kind.OUTSIDE);
    return began;
  }

  private void act(Action action) {
    long began = ++moment;
    long least = action == Action.GET ? floor : began;
    long seen =
        switch (action) {
          case GET -> lazy.get();
          case REFRESH -> lazy.refresh();
          case REFRESH_WHILE_READERS_WAIT -> lazy.refresh(RefreshMode.READERS_WAIT);
          case RESET -> {
            lazy.reset();
            yield began;
          }
        };
    if (seen < least) {
      throw new AssertionError("old value: " + action + " got " + seen + ", from before " + least);
    }
    floor = action == Action.GET ? floor : Math.max(floor, began);
  }
}
