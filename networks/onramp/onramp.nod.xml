<nodes>
    <node id="start" x="0" y="0"/>
    <node id="entry_end" x="200" y="0"/>
    <node id="ramp_start" x="1700" y="-60"/>
    <node id="nose" x="2300" y="0"/>
    <node id="taper" x="2600" y="0"/>
    <node id="end" x="2900" y="0"/>
</nodes>
