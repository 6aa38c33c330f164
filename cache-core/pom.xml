<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0"
         xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.latchkey</groupId>
    <artifactId>latchkey-parent</artifactId>
    <version>0.3.0</version>
  </parent>

  <artifactId>latchkey-core</artifactId>
  <name>Latchkey core</name>
  <description>The cache and its locks.</description>

  <properties>
    <micrometer.version>1.18.0</micrometer.version>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.micrometer</groupId>
      <artifactId>micrometer-core</artifactId>
      <version>${micrometer.version}</version>
      <optional>true</optional>
    </dependency>
    <dependency>
      <!-- Only its compatibility kit for caches is used, which needs none of its dependencies. -->
      <groupId>io.micrometer</groupId>
      <artifactId>micrometer-test</artifactId>
      <version>${micrometer.version}</version>
      <scope>test</scope>
      <exclusions>
        <exclusion>
          <groupId>*</groupId>
          <artifactId>*</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
    <dependency>
      <groupId>com.google.guava</groupId>
      <artifactId>guava-testlib</artifactId>
      <version>${guava.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.tngtech.archunit</groupId>
      <artifactId>archunit</artifactId>
      <version>1.5.1</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <!-- Runs guava-testlib's JUnit 3 suites. -->
      <groupId>org.junit.vintage</groupId>
      <artifactId>junit-vintage-engine</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <configuration>
          <systemPropertyVariables>
            <java.util.logging.config.file>${project.build.testOutputDirectory}/logging.properties</java.util.logging.config.file>
            <!-- ArchUnit brings SLF4J, which would complain that it has no provider. -->
            <slf4j.internal.verbosity>ERROR</slf4j.internal.verbosity>
          </systemPropertyVariables>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-source-plugin</artifactId>
      </plugin>
      <plugin>
        <artifactId>maven-javadoc-plugin</artifactId>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <!-- Mutation testing of the parts that run on one thread; see docs/testing.md. -->
    <profile>
      <id>pit</id>
      <build>
        <plugins>
          <plugin>
            <groupId>org.pitest</groupId>
            <artifactId>pitest-maven</artifactId>
            <version>1.30.2</version>
            <dependencies>
              <dependency>
                <groupId>org.pitest</groupId>
                <artifactId>pitest-junit5-plugin</artifactId>
                <version>1.2.3</version>
              </dependency>
            </dependencies>
            <configuration>
              <targetClasses>
                <class>dev.latchkey.internal.table.*</class>
                <class>dev.latchkey.internal.snapshot.*</class>
                <class>dev.latchkey.internal.expiry.Lifetimes</class>
                <class>dev.latchkey.internal.expiry.DeadlineIndex</class>
                <class>dev.latchkey.internal.eviction.Ghosts</class>
                <class>dev.latchkey.internal.eviction.Scores</class>
                <class>dev.latchkey.internal.eviction.NodeQueue</class>
              </targetClasses>
              <targetTests>
                <test>dev.latchkey.internal.table.*</test>
                <test>dev.latchkey.internal.expiry.*</test>
                <test>dev.latchkey.internal.eviction.GhostsTest</test>
                <test>dev.latchkey.internal.eviction.ScoresTest</test>
                <test>dev.latchkey.internal.eviction.NodeQueueTest</test>
                <test>dev.latchkey.ExpiryTest</test>
                <test>dev.latchkey.ModelTest</test>
                <test>dev.latchkey.OutageTest</test>
                <test>dev.latchkey.SnapshotTest</test>
              </targetTests>
              <excludedMethods>
                <method>checkInvariants</method>
              </excludedMethods>
              <jvmArgs>
                <arg>-Xmx512m</arg>
                <arg>-XX:TieredStopAtLevel=1</arg>
                <arg>-XX:+UseSerialGC</arg>
                <arg>-Dmodel.seeds=20</arg>
              </jvmArgs>
              <threads>2</threads>
              <timeoutConstant>2000</timeoutConstant>
              <outputFormats>
                <format>HTML</format>
                <format>CSV</format>
              </outputFormats>
            </configuration>
          </plugin>
        </plugins>
      </build>
    </profile>
  </profiles>
</project>
