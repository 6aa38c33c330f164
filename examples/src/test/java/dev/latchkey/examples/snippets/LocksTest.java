package dev.latchkey.examples.snippets;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LocksTest {
  @Test
  void theSnippetsPrintWhatTheirCommentsSay() {
    assertThat(Printed.by(Locks::guard)).containsExactly("true");
    assertThat(Printed.by(Locks::keys)).containsExactly("2");
    assertThat(Printed.by(Locks::guarded)).containsExactly("1");
    assertThat(Printed.by(() -> Locks.lazy(List.of("old", "new").iterator()::next)))
        .containsExactly("old", "new");
  }

  @Test
  void theUpgradeWrites() {
    Set<String> names = new HashSet<>();
    Locks.upgrade(names);
    assertThat(names).containsExactly("tea");
  }

  @Test
  void anImportAfterAFinishedOneNeedsNoCleaningUp(@TempDir Path folder) {
    List<String> steps = new ArrayList<>();
    for (int run = 0; run < 2; run++) {
      Locks.processes(folder, () -> steps.add("clean up"), () -> steps.add("import"));
    }
    assertThat(steps).containsExactly("import", "import");
  }

  @Test
  void theReplyComesWhenTheTaskEnds() {
    CompletableFuture<String> sent = new CompletableFuture<>();
    CompletableFuture<String> reply = Locks.async(() -> sent);
    assertThat(reply).isNotDone();
    sent.complete("ok");
    assertThat(reply).isCompletedWithValue("ok");
  }
}
