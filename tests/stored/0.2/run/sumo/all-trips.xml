<?xml version="1.0" encoding="UTF-8"?>

<!-- generated on 2026-12-24T16:30:19.148427+00:00 by Eclipse SUMO libsumo 1.28.0
<libsumoConfiguration xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/libsumoConfiguration.xsd">

    <input>
        <net-file value="/data/road/n.net.xml"/>
        <route-files value="/data/road/r.rou.xml"/>
    </input>

    <output>
        <output.format value="xml"/>
        <tripinfo-output value="all-trips.xml"/>
        <tripinfo-output.write-unfinished value="true"/>
        <tripinfo-output.write-undeparted value="true"/>
    </output>

    <time>
        <begin value="0.0"/>
        <end value="60.0"/>
        <step-length value="0.5"/>
    </time>

    <report>
        <no-step-log value="True"/>
    </report>

    <traci_server>
        <remote-port value="0"/>
        <num-clients value="1"/>
    </traci_server>

    <random_number>
        <random value="False"/>
        <seed value="4"/>
    </random_number>

</libsumoConfiguration>
-->

<tripinfos xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/tripinfo_file.xsd">
    <tripinfo id="f.0" depart="0.00" departLane="e0_0" departPos="5.10" departSpeed="25.00" departDelay="0.00" arrival="31.50" arrivalLane="e2_0" arrivalPos="350.00" arrivalSpeed="25.46" duration="31.50" routeLength="795.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.07" rerouteNo="0" devices="tripinfo_f.0" vType="car" speedFactor="1.02" vaporized=""/>
    <tripinfo id="f.1" depart="2.50" departLane="e0_0" departPos="5.10" departSpeed="25.21" departDelay="0.10" arrival="33.50" arrivalLane="e2_0" arrivalPos="350.00" arrivalSpeed="27.43" duration="31.00" routeLength="795.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="2.99" rerouteNo="0" devices="tripinfo_f.1" vType="car" speedFactor="1.15" vaporized=""/>
    <tripinfo id="f.2" depart="5.00" departLane="e0_0" departPos="5.10" departSpeed="26.39" departDelay="0.20" arrival="35.50" arrivalLane="e2_0" arrivalPos="350.00" arrivalSpeed="26.94" duration="30.50" routeLength="795.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="3.02" rerouteNo="0" devices="tripinfo_f.2" vType="car" speedFactor="1.16" vaporized=""/>
    <tripinfo id="f.3" depart="7.50" departLane="e0_0" departPos="5.10" departSpeed="24.07" departDelay="0.30" arrival="41.00" arrivalLane="e2_0" arrivalPos="350.00" arrivalSpeed="24.07" duration="33.50" routeLength="795.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.00" rerouteNo="0" devices="tripinfo_f.3" vType="car" speedFactor="0.96" vaporized=""/>
    <tripinfo id="f.4" depart="10.00" departLane="e0_0" departPos="5.10" departSpeed="24.38" departDelay="0.40" arrival="44.00" arrivalLane="e2_0" arrivalPos="350.00" arrivalSpeed="23.98" duration="34.00" routeLength="795.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="1.28" rerouteNo="0" devices="tripinfo_f.4" vType="car" speedFactor="0.98" vaporized=""/>
    <tripinfo id="f.5" depart="12.00" departLane="e0_0" departPos="5.10" departSpeed="22.57" departDelay="0.00" arrival="47.50" arrivalLane="e2_0" arrivalPos="350.00" arrivalSpeed="22.57" duration="35.50" routeLength="795.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.00" rerouteNo="0" devices="tripinfo_f.5" vType="car" speedFactor="0.90" vaporized=""/>
    <tripinfo id="f.6" depart="14.50" departLane="e0_0" departPos="5.10" departSpeed="21.65" departDelay="0.10" arrival="52.00" arrivalLane="e2_0" arrivalPos="350.00" arrivalSpeed="21.57" duration="37.50" routeLength="795.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.64" rerouteNo="0" devices="tripinfo_f.6" vType="car" speedFactor="0.87" vaporized=""/>
    <tripinfo id="f.7" depart="17.00" departLane="e0_0" departPos="5.10" departSpeed="22.79" departDelay="0.20" arrival="53.50" arrivalLane="e2_0" arrivalPos="350.00" arrivalSpeed="23.50" duration="36.50" routeLength="795.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="7.28" rerouteNo="0" devices="tripinfo_f.7" vType="car" speedFactor="1.09" vaporized=""/>
    <tripinfo id="f.8" depart="19.50" departLane="e0_0" departPos="5.10" departSpeed="23.10" departDelay="0.30" arrival="55.50" arrivalLane="e2_0" arrivalPos="350.00" arrivalSpeed="23.03" duration="36.00" routeLength="795.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="4.76" rerouteNo="0" devices="tripinfo_f.8" vType="car" speedFactor="1.02" vaporized=""/>
    <tripinfo id="f.9" depart="22.00" departLane="e0_0" departPos="5.10" departSpeed="22.19" departDelay="0.40" arrival="58.00" arrivalLane="e2_0" arrivalPos="350.00" arrivalSpeed="22.19" duration="36.00" routeLength="795.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.00" rerouteNo="0" devices="tripinfo_f.9" vType="car" speedFactor="0.89" vaporized=""/>
    <tripinfo id="f.10" depart="24.00" departLane="e0_0" departPos="5.10" departSpeed="22.37" departDelay="0.00" arrival="59.50" arrivalLane="e2_0" arrivalPos="350.00" arrivalSpeed="24.04" duration="35.50" routeLength="795.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="4.61" rerouteNo="0" devices="tripinfo_f.10" vType="car" speedFactor="1.04" vaporized=""/>
    <tripinfo id="f.11" depart="26.50" departLane="e0_0" departPos="5.10" departSpeed="22.53" departDelay="0.10" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="33.50" routeLength="764.70" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.09" rerouteNo="0" devices="tripinfo_f.11" vType="car" speedFactor="0.93" vaporized=""/>
    <tripinfo id="f.12" depart="29.00" departLane="e0_0" departPos="5.10" departSpeed="22.80" departDelay="0.20" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="31.00" routeLength="723.60" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.34" rerouteNo="0" devices="tripinfo_f.12" vType="car" speedFactor="0.96" vaporized=""/>
    <tripinfo id="f.13" depart="31.50" departLane="e0_0" departPos="5.10" departSpeed="22.76" departDelay="0.30" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="28.50" routeLength="688.49" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.33" rerouteNo="0" devices="tripinfo_f.13" vType="car" speedFactor="1.00" vaporized=""/>
    <tripinfo id="f.14" depart="34.00" departLane="e0_0" departPos="5.10" departSpeed="22.93" departDelay="0.40" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="26.00" routeLength="630.94" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="2.73" rerouteNo="0" devices="tripinfo_f.14" vType="car" speedFactor="1.11" vaporized=""/>
    <tripinfo id="f.15" depart="36.00" departLane="e0_0" departPos="5.10" departSpeed="21.85" departDelay="0.00" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="24.00" routeLength="511.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.11" rerouteNo="0" devices="tripinfo_f.15" vType="car" speedFactor="0.87" vaporized=""/>
    <tripinfo id="f.16" depart="38.50" departLane="e0_0" departPos="5.10" departSpeed="23.66" departDelay="0.10" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="21.50" routeLength="471.06" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="2.83" rerouteNo="0" devices="tripinfo_f.16" vType="car" speedFactor="1.04" vaporized=""/>
    <tripinfo id="f.17" depart="41.00" departLane="e0_0" departPos="5.10" departSpeed="24.10" departDelay="0.20" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="19.00" routeLength="432.81" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.93" rerouteNo="0" devices="tripinfo_f.17" vType="car" speedFactor="0.99" vaporized="end"/>
    <tripinfo id="f.18" depart="43.50" departLane="e0_0" departPos="5.10" departSpeed="23.98" departDelay="0.30" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="16.50" routeLength="379.82" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="1.51" rerouteNo="0" devices="tripinfo_f.18" vType="car" speedFactor="1.05" vaporized="end"/>
    <tripinfo id="f.19" depart="46.00" departLane="e0_0" departPos="5.10" departSpeed="23.44" departDelay="0.40" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="14.00" routeLength="329.59" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.11" rerouteNo="0" devices="tripinfo_f.19" vType="car" speedFactor="0.98" vaporized="end"/>
    <tripinfo id="f.20" depart="48.00" departLane="e0_0" departPos="5.10" departSpeed="23.15" departDelay="0.00" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="12.00" routeLength="284.55" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.21" rerouteNo="0" devices="tripinfo_f.20" vType="car" speedFactor="1.01" vaporized="end"/>
    <tripinfo id="f.21" depart="50.50" departLane="e0_0" departPos="5.10" departSpeed="23.84" departDelay="0.10" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="9.50" routeLength="225.04" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.14" rerouteNo="0" devices="tripinfo_f.21" vType="car" speedFactor="1.02" vaporized="end"/>
    <tripinfo id="f.22" depart="53.00" departLane="e0_0" departPos="5.10" departSpeed="23.55" departDelay="0.20" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="7.00" routeLength="153.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.00" rerouteNo="0" devices="tripinfo_f.22" vType="car" speedFactor="0.94" vaporized="end"/>
    <tripinfo id="f.23" depart="55.50" departLane="e0_0" departPos="5.10" departSpeed="24.35" departDelay="0.30" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="4.50" routeLength="95.10" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.28" rerouteNo="0" devices="tripinfo_f.23" vType="car" speedFactor="1.02" vaporized="end"/>
    <tripinfo id="f.24" depart="58.00" departLane="e0_0" departPos="5.10" departSpeed="24.42" departDelay="0.40" arrival="-1.00" arrivalLane="" arrivalPos="-1.00" arrivalSpeed="-1.00" duration="2.00" routeLength="36.89" waitingTime="0.00" waitingCount="0" stopTime="0.00" timeLoss="0.04" rerouteNo="0" devices="tripinfo_f.24" vType="car" speedFactor="1.01" vaporized="end"/>
</tripinfos>
