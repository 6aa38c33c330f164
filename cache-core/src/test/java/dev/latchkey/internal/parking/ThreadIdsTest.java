package dev.latchkey.internal.parking;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.testing.Call;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

class ThreadIdsTest {
  public static class Honest extends Thread {
    public Honest(Runnable task) {
      super(task);
    }
  }

  private static class Liar extends Honest {
    Liar(Runnable task) {
      super(task);
    }

    @Override
    @SuppressWarnings("deprecation") // From JDK 19.
    public long getId() {
      return 1;
    }
  }

  @Test
  void everyKindOfThreadKeepsANumberOfItsOwn() {
    List<Function<Runnable, Thread>> kinds =
        List.of(Thread::new, Honest::new, Liar::new, task -> new Liar(task) {});
    List<Long> ids = new ArrayList<>();
    for (int round = 0; round < 2; round++) {
      for (Function<Runnable, Thread> kind : kinds) {
        ids.add(idOn(kind));
      }
    }
    assertThat(ids).doesNotHaveDuplicates().allMatch(id -> id > 0);
  }

  @Test
  void theClassOfAnApplicationsThreadCanStillBeUnloaded() throws Exception {
    WeakReference<?> loader = runInOwnLoader();
    Call.until(
        () -> {
          System.gc();
          return loader.get() == null;
        });
  }

  private static WeakReference<?> runInOwnLoader() throws Exception {
    URL classes = Honest.class.getProtectionDomain().getCodeSource().getLocation();
    try (URLClassLoader loader = new URLClassLoader(new URL[] {classes}, null)) {
      FutureTask<Long> id = new FutureTask<>(ThreadIds::currentId);
      Class<?> type = loader.loadClass(Honest.class.getName());
      ((Thread) type.getConstructor(Runnable.class).newInstance(id)).start();
      assertThat(Call.await(id)).isPositive();
      return new WeakReference<>(loader);
    }
  }

  private static long idOn(Function<Runnable, Thread> kind) {
    FutureTask<List<Long>> twice =
        new FutureTask<>(() -> List.of(ThreadIds.currentId(), ThreadIds.currentId()));
    kind.apply(twice).start();
    List<Long> ids = Call.await(twice);
    assertThat(ids.get(1)).isEqualTo(ids.get(0));
    return ids.get(0);
  }
}
