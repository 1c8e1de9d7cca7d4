<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
      org.battd.Battd1.Cluster:
      @short_description: One cluster of a pack

      At /org/battd/Battd1/cluster/N. The objects go away while the pack's link is lost. Unknown
      values and telemetry are as on org.battd.Battd1.
  -->
  <interface name="org.battd.Battd1.Cluster">
    <!-- Number: From 1. -->
    <property name="Number" type="u" access="read"/>

    <!-- Connected: Whether its relay to the load is closed: the feedback, not the request. -->
    <property name="Connected" type="b" access="read"/>

    <!-- Charging: Whether its charge relay is closed. -->
    <property name="Charging" type="b" access="read"/>

    <!-- Percentage: 0 to 100. Telemetry. -->
    <property name="Percentage" type="d" access="read"/>

    <!-- Voltage: Volts. Telemetry. -->
    <property name="Voltage" type="d" access="read"/>

    <!-- Current: Amperes; positive when charging. Telemetry. -->
    <property name="Current" type="d" access="read"/>

    <!-- Temperature: Degrees Celsius. Telemetry. -->
    <property name="Temperature" type="d" access="read"/>

    <!-- CellVoltages: Volts, from the negative end; empty if not reported. Telemetry. -->
    <property name="CellVoltages" type="ad" access="read"/>

    <!-- Shunts: Each cell's balancing level, 0 (off) to 7; empty with no shunts. Telemetry. -->
    <property name="Shunts" type="au" access="read"/>

    <!-- Alarm: Why it cannot take the load, in words; empty if it can. -->
    <property name="Alarm" type="s" access="read"/>
  </interface>
</node>
