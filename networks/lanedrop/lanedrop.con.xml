<connections>
    <!-- The left lane, lane 2, leads nowhere. -->
    <connection from="upstream" to="downstream" fromLane="0" toLane="0"/>
    <connection from="upstream" to="downstream" fromLane="1" toLane="1"/>
</connections>
