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

  <artifactId>latchkey-stress</artifactId>
  <name>Latchkey stress tests</name>
  <description>Race tests under jcstress and Lincheck. Not published.</description>

  <properties>
    <!-- In short runs, C2 would spend half the time on Lincheck itself. jcstress's forks still use it. -->
    <race.jit>-XX:TieredStopAtLevel=1</race.jit>
    <maven.install.skip>true</maven.install.skip>
    <maven.deploy.skip>true</maven.deploy.skip>
    <jcstress.version>0.16</jcstress.version>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.latchkey</groupId>
      <artifactId>latchkey-core</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.latchkey</groupId>
      <artifactId>latchkey-jcache</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.latchkey</groupId>
      <artifactId>latchkey-redis</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.springframework</groupId>
      <artifactId>spring-context</artifactId>
      <version>6.2.19</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.latchkey</groupId>
      <artifactId>latchkey-spring-boot-starter</artifactId>
      <scope>test</scope>
      <!-- Spring Boot's logging would replace the tests' own. -->
      <exclusions>
        <exclusion>
          <groupId>*</groupId>
          <artifactId>*</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
    <dependency>
      <groupId>org.openjdk.jcstress</groupId>
      <artifactId>jcstress-core</artifactId>
      <version>${jcstress.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.jetbrains.lincheck</groupId>
      <artifactId>lincheck</artifactId>
      <version>3.7</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <configuration>
          <annotationProcessorPaths combine.children="append">
            <path>
              <groupId>org.openjdk.jcstress</groupId>
              <artifactId>jcstress-core</artifactId>
              <version>${jcstress.version}</version>
            </path>
          </annotationProcessorPaths>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <configuration>
          <!-- Lincheck attaches an agent; JDK 17 does not know the flag that permits that. -->
          <argLine>-XX:+IgnoreUnrecognizedVMOptions -XX:+EnableDynamicAgentLoading ${race.jit}</argLine>
        </configuration>
        <executions>
          <execution>
            <!-- The model checker runs one thread at a time, so two classes can run at once. -->
            <id>default-test</id>
            <configuration>
              <forkCount>2</forkCount>
              <!-- InterleavingTest takes as long as all the others, so it must start early. -->
              <runOrder>reversealphabetical</runOrder>
              <excludedGroups>jcstress,${excludedGroups}</excludedGroups>
            </configuration>
          </execution>
          <execution>
            <!-- Its races need a core for each actor. -->
            <id>jcstress</id>
            <goals>
              <goal>test</goal>
            </goals>
            <configuration>
              <groups>jcstress</groups>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <!-- Asking for a form of the races, short or long, runs them all instead of a sample. -->
    <profile>
      <id>all-races</id>
      <activation>
        <property>
          <name>stress</name>
        </property>
      </activation>
      <properties>
        <excludedGroups/>
        <race.jit>-XX:+TieredCompilation</race.jit>
      </properties>
    </profile>
  </profiles>
</project>
